#pragma once

#include <optional>

#include "core/elite.hpp"
#include "core/excerpt.hpp"
#include "core/history.hpp"
#include "core/judge.hpp"
#include "core/non_dominated.hpp"

namespace mscso {

// What a result reports: the first trial, the best, and the history of the best, in bounded memory.
class Ledger {
  public:
    explicit Ledger(std::size_t dim) : first_(dim), best_(dim) {}

    void conform(const Outputs& outputs);
    // Scores the trials strictly and keeps the best. Among equals the lowest id wins, so neither
    // the order of arrival nor entering a trial twice changes anything. Returns whether it
    // improved.
    bool enter(const Trials& trials, const Judge& judge, Score* scores);
    // After the judge's scales have changed.
    void rejudge(const Judge& judge);
    History::Entry standing(double evaluations, const Judge& judge) const;

    // Each has one row, or none before the first outcome.
    const Trials& first() const { return first_; }
    const Trials& best() const { return best_; }
    const Score& best_score() const { return best_score_; }
    std::vector<std::uint64_t> front_ids() const {
        return front ? front->ids() : std::vector<std::uint64_t>();
    }

    void persist(const StateFields& fields);

    History history;
    std::optional<Elite> elite;
    std::optional<Excerpt> excerpt;
    // With several objectives. The best is then the best in the first, or the least infeasible.
    std::optional<NonDominated> front;

  private:
    void keep(Trials& slot, const Trials& trials, std::size_t row);

    Trials first_, best_;
    Score best_score_;
};

}  // namespace mscso
