#pragma once

#include "fits/kernel.hpp"
#include "fits/warp.hpp"
#include "numerics/constants.hpp"

namespace mscso {

// The range of an output with its reference.
struct Extent {
    Extent(const Vector& output, double reference)
        : low(std::min(output.minCoeff(), reference)),
          high(std::max(output.maxCoeff(), reference)),
          floor(low),
          ceiling(high) {
        constexpr double kTie = 1e-12;  // values within this share of the range are equal
        const auto y = output.array();
        const double tie = kTie * (high - low);
        if ((y <= low + tie).count() > 1) floor = (y > low + tie).select(y, high).minCoeff();
        if ((y >= high - tie).count() > 1) ceiling = (y < high - tie).select(y, low).maxCoeff();
    }

    double low, high;
    // The nearest values to an end at which several tie. A warp that is ever steeper there would be
    // ever likelier (Atkinson, Pericchi and Smith 1991), so they count with the slope of these.
    double floor, ceiling;
};

// One output under a warp, as its differences from the first point.
struct Warped {
    static constexpr double kSkewPenalty = 0.7;  // the log-likelihood that a unit of skew must gain

    Warped(const Vector& output, const Extent& extent, double its_skew)
        : skew(its_skew), warp(extent.low, extent.high, its_skew), differences(output.size() - 1) {
        const double origin = warp(output[0]);
        const double least = skew > 0 ? warp(extent.floor) - origin : -kInfinity,
                     most = skew < 0 ? warp(extent.ceiling) - origin : kInfinity;
        double sum = 0;
        for (Index i = 0; i < differences.size(); ++i) {
            differences[i] = warp(output[i + 1]) - origin;
            sum += std::clamp(differences[i], least, most);
        }
        const auto count = static_cast<double>(differences.size());
        log_jacobian = count * warp.log_slope(origin + sum / count) - kSkewPenalty * std::abs(skew);
    }

    double log_likelihood(const Covariance& covariance) const {
        const double found = covariance.log_likelihood(differences) + log_jacobian;
        return std::isfinite(found) ? found : -kInfinity;
    }

    double skew;
    Warp warp;
    Vector differences;
    double log_jacobian;  // of the warp, plus the skew's log-prior
};

// Widens a bracket from a skew of 0, and then narrows it by golden sections.
inline Warped likeliest_warp(const Vector& output, const Extent& extent,
                             const Covariance& covariance) {
    constexpr double kGolden = 0.382, kFirstSkew = 0.5, kWidening = 2.5;
    constexpr double kMostSkew = 30;  // a range of e^30 uses nearly all of a double's digits
    constexpr int kSections = 7;      // they leave a few percent of the bracket
    Warped best(output, extent, 0);
    double most = best.log_likelihood(covariance), below = -kMostSkew, above = kMostSkew;
    const auto is_better = [&](double skew) {
        Warped tried(output, extent, skew);
        const double found = tried.log_likelihood(covariance);
        const bool wins = found > most;
        ((skew > best.skew) == wins ? below : above) = wins ? best.skew : skew;
        if (wins) best = std::move(tried), most = found;
        return wins;
    };
    for (const double way : {1, -1}) {
        for (double skew = way * kFirstSkew; below < skew && skew < above && is_better(skew);)
            skew *= kWidening;
    }
    for (int turn = 0; turn < kSections; ++turn) {
        const double far = above - best.skew > best.skew - below ? above : below;
        is_better(best.skew + kGolden * (far - best.skew));
    }
    return best;
}

// The likelier of the last skew and a smaller one, for a skew falls as the region shrinks.
inline Warped adjusted_warp(const Vector& output, const Extent& extent,
                            const Covariance& covariance, double last_skew) {
    constexpr double kFall = 0.8;
    Warped last(output, extent, last_skew);
    if (last_skew == 0) return last;
    Warped less(output, extent, kFall * last_skew);
    return less.log_likelihood(covariance) > last.log_likelihood(covariance) ? less : last;
}

}  // namespace mscso
