#pragma once

#include "algorithms/swarm.hpp"

namespace mscso {

// A swarm whose batches are single candidates, because each sees the outcome of the one before.
// A candidate replaces its agent, and the leader, only if it is better.
class Sequential : public Swarm {
  public:
    explicit Sequential(const Setup& setup) : Swarm(setup, 1) {}

    Batch batch() const override { return {1, 1, candidates_.data()}; }

    bool accept(const Score* scores) override {
        leader_.offer(candidates_[0], scores[0]);
        population_.replace_if_better(agent_, candidates_[0], scores[0]);
        if (++step_ == evaluations_per_iteration()) step_ = 0;
        return step_ == 0;
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        fields.bounded("step", step_, 0, evaluations_per_iteration() - 1);
        fields.bounded("agent", agent_, 0, size() - 1);
    }

  protected:
    std::size_t step_ = 0;   // within the iteration
    std::size_t agent_ = 0;  // whose candidate it is; `plan` sets it
};

}  // namespace mscso
