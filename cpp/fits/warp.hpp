#pragma once

#include <algorithm>
#include <cmath>

namespace mscso {

// A rising map of an output's range onto 0 to 1: a shifted logarithm, or its mirror image (Box and
// Cox 1964). It makes a power of the variables, less any limit, linear in their logarithms.
class Warp {
  public:
    Warp() = default;
    // `skew` is the logarithm of its slope at `low` over that at `high`.
    Warp(double low, double high, double skew)
        : end_(skew < 0 ? high : low),
          range_(skew < 0 ? low - high : high - low),
          skew_(std::max(std::abs(skew), kStraight)),
          growth_(std::expm1(skew_)) {}

    // Beyond the steep end it goes on as a line.
    double operator()(double y) const {
        const double x = growth_ * ((y - end_) / range_);
        const double rise = (x > 0 ? std::log1p(x) : x) / skew_;
        return range_ < 0 ? 1 - rise : rise;
    }
    double inverse(double warped) const {
        const double rise = skew_ * (range_ < 0 ? 1 - warped : warped);
        return end_ + range_ * ((rise > 0 ? std::expm1(rise) : rise) / growth_);
    }
    // The logarithm of the warp's slope where it has this value, in units of the range.
    double log_slope(double warped) const {
        return std::log(growth_ / skew_) - skew_ * (range_ < 0 ? 1 - warped : warped);
    }

  private:
    static constexpr double kStraight = 1e-20;  // a skew of 0 would divide by 0

    double end_ = 0, range_ = 1, skew_ = kStraight, growth_ = kStraight;
};

}  // namespace mscso
