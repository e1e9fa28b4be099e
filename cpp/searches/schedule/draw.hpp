#pragma once

#include "searches/schedule/evidence.hpp"
#include "searches/schedule/search.hpp"

namespace mscso {

// One batch of random points, whose best is the start of a local search.
class Draw final : public Search {
  public:
    Draw(const Box& box, Random random, std::size_t size) : Search(box, random, 1, size) {}

    // The points are uniform, but away from where calls have failed. Where some variables decide
    // which others apply, it takes the values of those that have been tried least. Without
    // constraints, whose optima often lie in corners, it prefers the widest gap among the trials.
    void scatter_clear_of(const Evidence& evidence, std::size_t count) {
        constexpr int kTries = 16;
        // The count of trials in a branch decides first, then failures, and last the gap.
        constexpr double kOfFailure = 0.5, kOfGap = 0.4;
        const bool fills_gaps =
            evidence.judge.outputs().constraint_count() == 0 && !evidence.table.recent().empty();
        std::vector<double> x(box_.dim());
        for (count_ = 0; count_ < count; ++count_) {
            double least = kInfinity;
            for (int tries = 0; tries < kTries && (least > 0 || fills_gaps); ++tries) {
                for (std::size_t j = 0; j < box_.dim(); ++j)
                    x[j] = box_.at_fraction(j, random_.uniform());
                const Evidence::Nearest nearest = evidence.nearest_trial(box_, x.data());
                const double drawback =
                    evidence.trials_in_branch(box_, x.data()) +
                    (nearest.has_failed ? kOfFailure : 0) -
                    (fills_gaps ? kOfGap * gap_at(x.data(), nearest.distance) : 0);
                if (drawback < least) trials_.assign(count_, x.data());
                least = std::min(least, drawback);
            }
        }
    }

    // The vast variables take every order of magnitude about 0, the small ones most densely.
    void scatter_by_magnitude(const std::vector<std::size_t>& vast) {
        scatter(box_, random_, trials_);
        for (count_ = 0; count_ < trials_.size(); ++count_) {
            const double share = static_cast<double>(count_) / static_cast<double>(trials_.size());
            for (const std::size_t j : vast) {
                const double way = box_.lower()[j] > -1  ? random_.uniform()
                                   : box_.upper()[j] < 1 ? -random_.uniform()
                                                         : random_.symmetric();
                trials_[count_][j] =
                    box_.clip(j, box_.clip(j, 0) + way * std::pow(box_.width(j), share * share));
            }
        }
    }

    void plan(double /*elapsed*/) override {}

  private:
    // From 0 to 1. A wall counts as a trial's mirror image, or the corners would always win.
    double gap_at(const double* x, double to_trial) const {
        double gap = to_trial / std::sqrt(static_cast<double>(box_.dim()));
        for (const std::size_t j : box_.continuous()) {
            const double at = box_.fraction(j, x[j]);
            gap = std::min(gap, 2 * std::min(at, 1 - at));
        }
        return std::min(gap, 1.0);
    }

    void learn(const Score* /*scores*/) override { finished_ = true; }
};

}  // namespace mscso
