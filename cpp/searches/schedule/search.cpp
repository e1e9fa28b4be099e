#include "searches/schedule/search.hpp"

namespace mscso {

void Search::accept(const Score* scores, const Trials& evaluated) {
    const Batch asked = batch();
    const std::size_t row = index_of_best(scores, asked.points);
    // Even if all have failed, the best must be a point of the box.
    best_.score < Score{} ? best_.offer(asked.rows[row], scores[row])
                          : best_.take(asked.rows[row], scores[row]);
    evaluated_ = &evaluated;
    learn(scores);
    if (spread_ < kInfinity) widest_spread_ = std::max(widest_spread_, spread_);
    evaluated_ = nullptr;
}

void Search::measure_spread(const Score& good, const Score& worse) {
    const bool comparable = good.excess == worse.excess && std::isfinite(good.cost);
    spread_ = comparable ? worse.cost - good.cost : kInfinity;
}

bool Search::values_have_converged() const {
    const bool exact = maturity_ == 1 || best_.score.mismatch == 0;
    return exact && spread_ < kInfinity && spread_ <= 10 * kRounding * std::abs(best_.score.cost);
}

void Search::rerank(const Judge& judge) {
    for (Score& score : kept_.scores) judge.rank(score);
    judge.rank(best_.score);
    best_.offer(kept_);
}

void Search::persist(StateFields fields) {
    fields.field("random", random_);
    kept_.persist(fields.part("kept"));
    fields.field("trials", trials_);
    fields.bounded("count", count_, streams() ? 0 : 1, trials_.size());
    best_.persist(fields.part("best"));
    fields.field("finished", finished_);
    fields.field("spread", spread_);
    if (fields.has("widest_spread")) fields.field("widest_spread", widest_spread_);
    fields.field("maturity", maturity_);
}

}  // namespace mscso
