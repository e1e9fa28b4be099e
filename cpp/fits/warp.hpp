#pragma once

#include <algorithm>
#include <cmath>

namespace mscso {

// A rising map of an output's range onto 0 to 1: a shifted logarithm, or its mirror image (Box and
// Cox 1964). It makes a power of the variables, less any limit, linear in their logarithms.
class Warp {
  public:
    Warp() = default;
    // `lean` is the logarithm of its slope at `low` over that at `high`.
    Warp(double low, double high, double lean)
        : end_(lean < 0 ? high : low),
          range_(lean < 0 ? low - high : high - low),
          lean_(std::max(std::abs(lean), kStraight)),
          growth_(std::expm1(lean_)) {}

    // Beyond the steep end it goes on as a line.
    double operator()(double y) const {
        const double x = growth_ * ((y - end_) / range_);
        const double rise = (x > 0 ? std::log1p(x) : x) / lean_;
        return range_ < 0 ? 1 - rise : rise;
    }
    double inverse(double warped) const {
        const double rise = lean_ * (range_ < 0 ? 1 - warped : warped);
        return end_ + range_ * ((rise > 0 ? std::expm1(rise) : rise) / growth_);
    }
    // Of its slope where it has this value, in units of the range.
    double log_slope(double warped) const {
        return std::log(growth_ / lean_) - lean_ * (range_ < 0 ? 1 - warped : warped);
    }

  private:
    static constexpr double kStraight = 1e-20;

    double end_ = 0, range_ = 1, lean_ = kStraight, growth_ = kStraight;
};

}  // namespace mscso
