// Branch-free sines and cosines. Angles are in turns, which makes the range reduction exact.
// The coefficients come from tools/fit_polynomials.py.
#pragma once

#include <type_traits>

#include "simd/vector.hpp"

namespace mscso {

inline constexpr double kPi = 3.141592653589793;

// sin(pi r) for |r| <= 1/2, to 2e-16. In single precision, for random factors, it is to 1.2e-6.
template <class V>
XSIMD_INLINE V sin_pi_reduced(V r) {
    if constexpr (std::is_same_v<typename V::value_type, double>) {
        return r * polynomial(r * r, 3.1415926535897927, -5.1677127800497855, 2.5501640398618677,
                              -0.599264528825224, 0.08214587881631043, -0.0073703643265304155,
                              0.0004659870158043378, -2.113362735205297e-05);
    } else {
        return r * polynomial(r * r, 3.1415902567479046, -5.167405766362026, 2.5440002161871855,
                              -0.5594350008334862);
    }
}

// sin(pi x) up to its sign.
template <class V>
XSIMD_INLINE V unsigned_sin_pi(V x) {
    return sin_pi_reduced(x - nearbyint(x));
}

template <class V>
XSIMD_INLINE V sin_pi_squared(V x) {
    return square(unsigned_sin_pi(x));
}

// cos(2 pi x): exactly 1 at whole turns and never above it.
template <class V>
XSIMD_INLINE V cos_turns(V x) {
    return fnma(V(2), sin_pi_squared(x), V(1));
}

XSIMD_INLINE Vec cos_radians(Vec x) { return cos_turns(x * (0.5 / kPi)); }

template <class V>
XSIMD_INLINE V sin_radians(V x) {
    return cos_turns(fms(x, V(0.5 / kPi), V(0.25)));
}

}  // namespace mscso
