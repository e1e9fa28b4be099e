// An unbounded space that is mirrored into the unit box, with a parabola near each wall so that an
// optimum on the wall is a smooth one.
#pragma once

#include <cmath>

#include "simd/vector.hpp"

namespace mscso::mirrored {

inline constexpr double kParabolaWidth = 0.02;

XSIMD_INLINE Vec into_unit_box(Vec free) {
    constexpr double kPeriod = 2 + 4 * kParabolaWidth;
    const auto is_plain = free >= kParabolaWidth && free <= 1 - kParabolaWidth;
    if (xsimd::all(is_plain)) return free;
    const Vec shifted = free + kParabolaWidth;
    const Vec from_wall = abs(shifted - kPeriod * nearbyint(shifted * (1 / kPeriod)));
    const Vec low = square(from_wall) * (0.25 / kParabolaWidth);
    const Vec high = 1.0 - square(1 + 2 * kParabolaWidth - from_wall) * (0.25 / kParabolaWidth);
    const Vec folded = select(from_wall < 2 * kParabolaWidth, low,
                              select(from_wall > 1.0, high, from_wall - kParabolaWidth));
    return select(is_plain, free, folded);
}

inline double out_of_unit_box(double unit) {
    if (unit < kParabolaWidth) return 2 * std::sqrt(kParabolaWidth * unit) - kParabolaWidth;
    return unit > 1 - kParabolaWidth
               ? 1 + kParabolaWidth - 2 * std::sqrt(kParabolaWidth * (1 - unit))
               : unit;
}

}  // namespace mscso::mirrored
