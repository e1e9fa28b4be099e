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
        constexpr double kTie = 1e-12;  // of the range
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

// One output under a warp, as its rises from the first point.
struct Warped {
    static constexpr double kDoubtOfLean =
        0.7;  // the log-likelihood that each unit of it must gain

    Warped(const Vector& output, const Extent& extent, double its_lean)
        : lean(its_lean), warp(extent.low, extent.high, its_lean), rises(output.size() - 1) {
        const double origin = warp(output[0]);
        const double least = lean > 0 ? warp(extent.floor) - origin : -kInfinity,
                     most = lean < 0 ? warp(extent.ceiling) - origin : kInfinity;
        double sum = 0;
        for (Index i = 0; i < rises.size(); ++i) {
            rises[i] = warp(output[i + 1]) - origin;
            sum += std::clamp(rises[i], least, most);
        }
        const auto count = static_cast<double>(rises.size());
        log_stretch = count * warp.log_slope(origin + sum / count) - kDoubtOfLean * std::abs(lean);
    }

    double log_likelihood(const Covariance& covariance) const {
        const double found = covariance.log_likelihood(rises) + log_stretch;
        return std::isfinite(found) ? found : -kInfinity;
    }

    double lean;
    Warp warp;
    Vector rises;
    double log_stretch;  // with the lean's prior
};

// A bracket that widens from no lean, and then golden sections.
inline Warped likeliest_warp(const Vector& output, const Extent& extent,
                             const Covariance& covariance) {
    constexpr double kGolden = 0.382, kFirstLean = 0.5, kWidening = 2.5, kMostLean = 30;
    constexpr int kSections = 7;
    Warped best(output, extent, 0);
    double most = best.log_likelihood(covariance), below = -kMostLean, above = kMostLean;
    const auto is_better = [&](double lean) {
        Warped tried(output, extent, lean);
        const double found = tried.log_likelihood(covariance);
        const bool wins = found > most;
        ((lean > best.lean) == wins ? below : above) = wins ? best.lean : lean;
        if (wins) best = std::move(tried), most = found;
        return wins;
    };
    for (const double way : {1, -1}) {
        for (double lean = way * kFirstLean; below < lean && lean < above && is_better(lean);)
            lean *= kWidening;
    }
    for (int turn = 0; turn < kSections; ++turn) {
        const double far = above - best.lean > best.lean - below ? above : below;
        is_better(best.lean + kGolden * (far - best.lean));
    }
    return best;
}

}  // namespace mscso
