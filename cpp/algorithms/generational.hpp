#pragma once

#include "core/strategy.hpp"
#include "dominance/costs.hpp"

namespace mscso {

// The common ground of the methods for several objectives. Each generation breeds children, and
// then chooses the next agents from the old ones and from every trial since, whoever proposed it.
class Generational : public Strategy {
  public:
    // `room` is the most agents that `survivors` may choose.
    Generational(const Setup& setup, std::size_t room);

    const Population& population() const override {
        return agents_.size > 0 ? agents_ : population_;
    }
    bool start() override;
    Batch batch() const override { return {brood_, brood_, children_.data()}; }
    Span propose(Span agents) override { return agents; }  // `plan` has bred them
    bool accept(const Score* scores) override;
    void observe(const Trials& trials, const Score* scores) override;
    void adopt(const double* /*position*/, const Score& /*score*/) override {}
    void rerank(const Judge& judge) override;
    void persist(StateFields fields) override;

  protected:
    static constexpr std::size_t kNobody = ~std::size_t{0};

    // The candidates that become the agents, in that order, and each once.
    virtual Indices survivors() = 0;
    void select();
    // Between padded rows, which is quicker than a call of memmove.
    void copy_row(const double* from, double* to) const;

    // Whether the candidate has finite costs, and an excess of at most `tolerated`.
    bool is_comparable(std::size_t candidate, double tolerated) const {
        return scores_[candidate].excess <= tolerated && !std::isnan(costs_[candidate][0]);
    }
    // Layers of candidates, best first, until they hold at least `count`: the comparable ones by
    // dominance, and then the others singly, by their excess (Deb et al. 2002).
    std::vector<Indices> leading_layers(std::size_t count, double tolerated) const;

    Population agents_;  // beyond its size lie the newcomers' positions
    Rows children_;
    std::size_t brood_ = 0;  // how many children there are
    // Of the candidates: the agents, and then the newcomers. Costs are NaN after a failure.
    std::vector<Score> scores_;
    Costs costs_{2};
    Indices candidate_of_row_;  // for the trials that were observed last

  private:
    const Judge& judge_;
};

// The evolution that `auto` uses, and its fewest children, if there are as many agents.
std::unique_ptr<Strategy> make_front_evolution(const Setup& setup);
inline constexpr std::size_t kLeastBrood = 10;

}  // namespace mscso
