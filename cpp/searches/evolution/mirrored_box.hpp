// An unbounded space that is mirrored into the unit box, with a parabola near each wall so that an
// optimum on the wall is a smooth one.
#pragma once

#include <cmath>

#include "simd/vector.hpp"

namespace mscso::mirrored {

inline constexpr double kBend = 0.02;

XSIMD_INLINE Vec into_unit_box(Vec free) {
    constexpr double kPeriod = 2 + 4 * kBend;
    const auto is_plain = free >= kBend && free <= 1 - kBend;
    if (xsimd::all(is_plain)) return free;
    const Vec shifted = free + kBend;
    const Vec from_wall = abs(shifted - kPeriod * nearbyint(shifted * (1 / kPeriod)));
    const Vec low = square(from_wall) * (0.25 / kBend);
    const Vec high = 1.0 - square(1 + 2 * kBend - from_wall) * (0.25 / kBend);
    const Vec folded =
        select(from_wall < 2 * kBend, low, select(from_wall > 1.0, high, from_wall - kBend));
    return select(is_plain, free, folded);
}

inline double out_of_unit_box(double unit) {
    if (unit < kBend) return 2 * std::sqrt(kBend * unit) - kBend;
    return unit > 1 - kBend ? 1 + kBend - 2 * std::sqrt(kBend * (1 - unit)) : unit;
}

}  // namespace mscso::mirrored
