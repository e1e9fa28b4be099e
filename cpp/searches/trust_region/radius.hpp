// The rule for a trust region's radius. Its constants were chosen on the contests of
// bench/quality.py. A *round* is as many trials as the search has under way at once.
#pragma once

#include <algorithm>
#include <cmath>

namespace mscso {

// Several points at once tell more than one, so the radius can change faster.
struct RadiusRule {
    double growth;  // multiplies the length of a step that the models predicted well
    double least;   // the factor after any gain is at least this
    double shrink;  // the factor after a round without one

    constexpr bool is_sound() const { return growth > 1 && least < 1 && 0 < shrink && shrink < 1; }
};
inline constexpr RadiusRule kSerial{1.9, 0.8, 0.78}, kParallel{1.7, 0.45, 0.55};
static_assert(kSerial.is_sound() && kParallel.is_sound());

// What has happened since the radius last changed. Lengths are in radii.
struct Round {
    double size = 1, share = 1;  // its trials, and the share of them that has ended
    double failures = 0;         // calls that have failed in the region
    bool has_models = false;
    bool gained = false;
    double length = 0, ratio = 0;  // of the step that gained, and its gain over the predicted one
    bool was_geometry_step = false, failed_with_good_geometry = false;
    bool is_drowned_in_noise = false;
    bool is_at_minimum = false;  // well-poised models have theirs very near the centre
    double most = HUGE_VAL;      // a larger factor would outgrow the box
};

// The factor by which the radius changes. It follows the ratio test and the criticality step of
// Conn, Scheinberg and Vicente (2009).
inline double radius_factor(const Round& round) {
    constexpr double kGoodRatio = 0.55, kPoorRatio = 0.1, kMostGrowth = 4;
    constexpr double kSlowShrink = 0.95, kOutOfNoise = 1.1, kAtMinimum = 0.15;
    static_assert(0 < kPoorRatio && kPoorRatio < kGoodRatio && kGoodRatio < 1);
    if (!round.has_models) return std::pow(kSerial.shrink, round.failures / round.size);

    const bool is_parallel = round.size > 1;
    const RadiusRule& rule = is_parallel ? kParallel : kSerial;
    double factor = 1;
    if (round.is_drowned_in_noise) {
        factor = kOutOfNoise;  // until the cost varies by more than its noise
    } else if (!round.gained) {
        // Poor geometry or a failed call may explain a lone failure as well as the radius does.
        const bool is_too_wide = round.failed_with_good_geometry && round.failures == 0;
        factor = is_parallel || is_too_wide ? rule.shrink : kSlowShrink;
    } else if (is_parallel || !round.was_geometry_step) {
        // The radius follows the step's length, as in NEWUOA (Powell 2006).
        const double of_length = round.ratio > kGoodRatio                  ? rule.growth
                                 : round.ratio > kPoorRatio || is_parallel ? 1
                                                                           : 0;
        factor = std::clamp(of_length * round.length, rule.least, kMostGrowth);
    }
    // Only the first of a round's trials to gain can widen the region, so it counts for more.
    factor = std::pow(factor, factor > 1 ? std::sqrt(round.share) : round.share);
    factor = std::min(factor, round.most);
    // The criticality step: a region far larger than its step shrinks, so the models gain digits.
    return round.is_at_minimum ? factor * std::pow(kAtMinimum, round.share) : factor;
}

}  // namespace mscso
