#include "stages/stage.hpp"

namespace mscso {

void Stage::accept(const Score* scores) {
    const Score* lowest = std::min_element(scores, scores + count_);
    best_.offer(trials_[static_cast<std::size_t>(lowest - scores)], *lowest);
    learn(scores);
}

void Stage::measure_spread(const Score& good, const Score& worse) {
    const bool comparable = good.excess == worse.excess && std::isfinite(good.cost);
    spread_ = comparable ? worse.cost - good.cost : kInfinity;
}

bool Stage::values_have_converged() const {
    const bool exact = maturity_ == 1 || best_.score.mismatch == 0;
    return exact && spread_ < kInfinity && spread_ <= 10 * kRounding * std::abs(best_.score.cost);
}

void Stage::rerank(const Ranking& ranking) {
    for (Score& score : kept_.scores) ranking.rank(score);
    ranking.rank(best_.score);
    best_.offer(kept_);
}

void Stage::archive(Archive archive) {
    archive.field("random", random_);
    kept_.archive(archive.part("kept"));
    archive.field("trials", trials_);
    archive.bounded("count", count_, 1, trials_.size());
    best_.archive(archive.part("best"));
    archive.field("finished", finished_);
    archive.field("spread", spread_);
    archive.field("maturity", maturity_);
}

}  // namespace mscso
