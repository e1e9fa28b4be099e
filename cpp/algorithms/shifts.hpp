#pragma once

#include "algorithms/swarm.hpp"

namespace mscso {

// A swarm that works in shifts, as Xue and Shen's programs do. An iteration is a fixed number of
// batches, each of some of the agents. An agent has a latest position, which later shifts can see,
// and a personal best in the population, which changes only when the iteration ends.
class Shifts : public Swarm {
  public:
    Shifts(const Setup& setup, std::size_t shifts)
        : Swarm(setup),
          latest_(setup.agents, setup.box.dim()),
          crew_(setup.agents),
          shifts_(shifts) {}

    bool start() override {
        for (std::size_t i = 0; i < size(); ++i) {
            latest_.copy_in(i, population_.points[i], population_.scores[i]);
        }
        return false;
    }

    Batch batch() const override { return {crew_size_, crew_size_, candidates_.data()}; }

    bool accept(const Score* scores) override {
        for (std::size_t k = 0; k < crew_size_; ++k)
            latest_.replace(crew_[k], candidates_[k], scores[k]);
        if (++shift_ < shifts_) return false;
        shift_ = 0;
        before_selection();
        for (std::size_t i = 0; i < size(); ++i)
            population_.copy_in_if_better(i, latest_.points[i], latest_.scores[i]);
        leader_.offer(population_);
        return true;
    }

    void rerank(const Judge& judge) override {
        Swarm::rerank(judge);
        for (Score& score : latest_.scores) judge.rank(score);
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        latest_.persist(fields.part("latest"));
        fields.require(latest_.size == size(), "latest.size");
        fields.indices("crew", crew_, size() - 1);
        fields.bounded("crew_size", crew_size_, 1, size());
        fields.bounded("shift", shift_, 0, shifts_ - 1);
    }

  protected:
    virtual void before_selection() {}
    Block x(std::size_t k, std::size_t j) const {
        return Block::load(population_.points[crew_[k]] + j);
    }

    // That share of the agents, but at least one and never all.
    std::size_t headcount(double share) const {
        const auto count =
            static_cast<std::size_t>(std::round(share * static_cast<double>(size())));
        return std::clamp<std::size_t>(count, 1, size() - 1);
    }

    Population latest_;
    std::vector<std::size_t> crew_;  // the agent of each candidate; `plan` sets it
    std::size_t crew_size_ = 1, shift_ = 0;

  private:
    std::size_t shifts_;
};

}  // namespace mscso
