#pragma once

#include "core/algorithm.hpp"
#include "operators/coordinates.hpp"

namespace mscso {

// The common ground of the paper's algorithms: a fixed number of agents and rows for candidates.
// By default each agent makes one candidate per iteration, and moves there unconditionally.
class Swarm : public Algorithm {
  public:
    Swarm(const Setup& setup, std::size_t candidates)
        : Algorithm(setup), candidates_(candidates, setup.box.dim()) {}
    explicit Swarm(const Setup& setup) : Swarm(setup, setup.agents) {}

    Batch batch() const override { return {size(), size(), candidates_.data()}; }

    bool accept(const Score* scores) override {
        for (std::size_t i = 0; i < size(); ++i) population_.replace(i, candidates_[i], scores[i]);
        leader_.offer(population_);
        return true;
    }

    void archive(Archive archive) override {
        Algorithm::archive(archive);
        archive.require(population_.size == population_.points.size(), "population.size");
        archive.field("candidates", candidates_);
    }

  protected:
    std::size_t size() const { return population_.size; }

    void keep_if_better(std::size_t agent, std::size_t candidate, const Score& score) {
        if (score < population_.scores[agent]) {
            population_.replace(agent, candidates_[candidate], score);
        }
    }

    Rows candidates_;
};

// t/T of the iteration before this one, for algorithms that move after they evaluate.
inline double previous(const Progress& progress) {
    return std::max(0.0, 2 * progress.now - progress.next);
}

}  // namespace mscso
