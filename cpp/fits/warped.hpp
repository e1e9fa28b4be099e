#pragma once

#include "fits/kernel.hpp"
#include "fits/warp.hpp"
#include "numerics/constants.hpp"

namespace mscso {

// One output under a warp, as its rises from the first point.
struct Warped {
    static constexpr double kDoubtOfLean =
        0.7;  // the log-likelihood that each unit of it must gain

    Warped(const Vector& output, double low, double high, double its_lean)
        : lean(its_lean), warp(low, high, its_lean), rises(output.size() - 1) {
        const double origin = warp(output[0]);
        double sum = 0;
        for (Index i = 0; i < rises.size(); ++i) {
            rises[i] = warp(output[i + 1]) - origin;
            sum += rises[i];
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
inline Warped likeliest_warp(const Vector& output, double low, double high,
                             const Covariance& covariance) {
    constexpr double kGolden = 0.382, kFirstLean = 0.5, kWidening = 2.5, kMostLean = 30;
    constexpr int kSections = 7;
    Warped best(output, low, high, 0);
    double most = best.log_likelihood(covariance), below = -kMostLean, above = kMostLean;
    const auto is_better = [&](double lean) {
        Warped tried(output, low, high, lean);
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
