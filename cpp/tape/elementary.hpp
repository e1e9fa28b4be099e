// Elementary functions on vectors, to a few units in the last place. Each returns NaN or infinity
// where it does not apply, and the C library is then asked. No lane affects another.
#pragma once

#include "numerics/constants.hpp"
#include "simd/vector.hpp"

namespace mscso::elementary {

// sin(x + kQuarters pi/2). xsimd's own chooses one reduction for all lanes by the largest.
template <std::uint64_t kQuarters>
XSIMD_INLINE Vec turned_sin(Vec x) {
    // Cody and Waite's reduction. Up to this size, the first two products are exact.
    constexpr double kLargest = 1e6, kTwoOverPi = 0.6366197723675814;
    constexpr double kHalfPi[] = {1.5707963267341256, 6.077100506303966e-11,
                                  2.0222662487959506e-21};
    constexpr double kRounder = 0x1.8p52;  // adding it leaves a whole number in the lowest bits
    const Vec shifted = fma(x, Vec(kTwoOverPi), Vec(kRounder)), quarters = shifted - kRounder;
    Vec r = select(abs(x) < kLargest, x, Vec(kNaN));
    for (const double part : kHalfPi) r = fnma(quarters, Vec(part), r);

    // The coefficients come from tools/fit_polynomials.py.
    const Vec q = r * r;
    const Vec sine =
        fma(r * q,
            polynomial(q, -0.16666666666666666, 0.008333333333330936, -0.00019841269836740532,
                       2.7557316093198404e-06, -2.5051129896450185e-08, 1.5917988979397435e-10),
            r);
    const Vec cosine =
        polynomial(q, 1, -0.5, 0.04166666666666664, -0.0013888888888880734, 2.480158729366189e-05,
                   -2.7557315555381283e-07, 2.0875885001628906e-09, -1.136789634714201e-11);
    const Words quadrant = xsimd::bitwise_cast<std::uint64_t>(shifted) + kQuarters;
    const auto is_even = xsimd::batch_bool_cast<double>((quadrant & Words(1)) == Words(0));
    return select(is_even, sine, cosine) ^ xsimd::bitwise_cast<double>((quadrant >> 1) << 63);
}

XSIMD_INLINE Vec sin(Vec x) { return turned_sin<0>(x); }
XSIMD_INLINE Vec cos(Vec x) { return turned_sin<1>(x); }
XSIMD_INLINE Vec tan(Vec x) { return sin(x) / cos(x); }

XSIMD_INLINE Vec exp(Vec x) {
    constexpr double kLeastNormal = -708, kRoundsToZero = -746;
    return select(x > kLeastNormal, xsimd::exp(x), select(x < kRoundsToZero, Vec(0), Vec(kNaN)));
}

// The error grows with the size of the result's logarithm, to some hundred units at 1e300.
XSIMD_INLINE Vec pow(Vec base, Vec exponent) { return exp(exponent * xsimd::log(base)); }

// The exponent must be the same small whole number in every lane.
XSIMD_INLINE Vec whole_power(Vec base, Vec exponent) {
    const auto whole = static_cast<int>(exponent.get(0));
    Vec product(1);
    for (int rest = std::abs(whole); rest > 0; rest /= 2, base *= base) {
        if (rest % 2 == 1) product *= base;
    }
    return whole < 0 ? 1 / product : product;
}

XSIMD_INLINE Vec hypot(Vec x, Vec y) {
    constexpr double kLeastSafe = 1e-290;  // below it, the squares have lost digits
    const Vec sum = fma(x, x, y * y);
    return select((sum > kLeastSafe) | ((x == 0) & (y == 0)), sqrt(sum), Vec(kNaN));
}

// xsimd's ignores the sign of a zero.
XSIMD_INLINE Vec atan2(Vec y, Vec x) {
    return select((x != 0) & (y != 0), xsimd::atan2(y, x), Vec(kNaN));
}

}  // namespace mscso::elementary
