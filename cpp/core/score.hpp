#pragma once

#include <cmath>
#include <cstddef>

#include "numerics/constants.hpp"

namespace mscso {

// The one value of a trial with several objectives: the first, or NaN unless all are finite.
inline double leading_value(const double* objectives, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) {
        if (!std::isfinite(objectives[k])) return kNaN;
    }
    return objectives[0];
}

// How good a point is. Algorithms only compare scores; the default is the worst possible.
struct Score {
    // The rank, excess first. Neither is ever NaN.
    double excess = kInfinity;
    double cost = kInfinity;

    // What the judge needs to rank the point again when its tolerance or weight has changed.
    double value = kNaN;
    double violation = 0;  // of the inequalities, or the amount of a penalty
    double mismatch = 0;   // of the equalities
};

// The excesses nearly always tie or nearly always differ, so that branch is cheap.
inline bool operator<(const Score& a, const Score& b) {
    return a.excess < b.excess || (!(b.excess < a.excess) && a.cost < b.cost);
}

// The score as it will be once the equalities have lost their slack.
inline Score without_slack(Score score) {
    if (score.mismatch > 0 && score.excess < kInfinity)
        score.excess = score.violation + score.mismatch;
    return score;
}

// By how much a score beats a worse one; finite, and safe to add up.
inline double improvement(const Score& better, const Score& worse) {
    const double gain =
        better.excess < worse.excess ? worse.excess - better.excess : worse.cost - better.cost;
    return gain < 1e300 ? gain : 1e300;
}

}  // namespace mscso
