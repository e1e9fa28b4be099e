// Elementary functions on vectors, to a few units in the last place. Each returns NaN or infinity
// where it does not apply, and the C library is then asked. No lane affects another.
// Those of simd/trigonometry.hpp would not do here, as their error grows with the angle.
#pragma once

#include <array>

#include "numerics/constants.hpp"
#include "simd/vector.hpp"

namespace mscso::elementary {

// a[0] + a[1] x + ..., by Estrin's scheme, whose products need not wait for each other.
template <std::size_t kTerms>
XSIMD_INLINE Vec estrin(Vec x, const std::array<Vec, kTerms>& a) {
    if constexpr (kTerms == 1) {
        return a[0];
    } else {
        std::array<Vec, (kTerms + 1) / 2> pairs;
        for (std::size_t k = 0; k < kTerms; k += 2)
            pairs[k / 2] = k + 1 < kTerms ? fma(a[k + 1], x, a[k]) : a[k];
        return estrin(x * x, pairs);
    }
}

// Adding it rounds to a whole number, which is then in the lowest bits.
inline constexpr double kRounder = 0x1.8p52;

// x less the nearest multiple of pi, and the sign that this takes from a sine or a cosine. It is
// Cody and Waite's reduction. xsimd's own chooses one way for all lanes by the largest.
struct HalfTurns {
    // Up to this size, the products with the first two parts of pi are exact.
    static constexpr double kLargest = 1e6, kOverPi = 0.3183098861837907;
    static constexpr std::array<double, 3> kPartsOfPi{3.1415926534682512, 1.2154201012607932e-10,
                                                      4.044532497591901e-21};

    XSIMD_INLINE explicit HalfTurns(Vec x) {
        const Vec shifted = fma(x, Vec(kOverPi), Vec(kRounder)), count = shifted - kRounder;
        rest = select(abs(x) < kLargest, x, Vec(kNaN));
        for (const double part : kPartsOfPi) rest = fnma(count, Vec(part), rest);
        sign = xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(shifted) << 63);
    }

    Vec rest, sign;
};

// The coefficients in this file come from tools/fit_polynomials.py.
XSIMD_INLINE Vec sin(Vec x) {
    const auto [r, sign] = HalfTurns(x);
    const Vec q = r * r;
    const Vec sine =
        fma(r * q,
            estrin<8>(q, {-0.16666666666666666, 0.008333333333333316, -0.00019841269841254966,
                          2.7557319219160833e-06, -2.505210761669045e-08, 1.6058977292642743e-10,
                          -7.643969663988074e-13, 2.7314368769379893e-15}),
            r);
    return select(abs(sine) > 1, Vec(kNaN), sine ^ sign);
}

XSIMD_INLINE Vec cos(Vec x) {
    constexpr double kLeast = 1e-4;  // nearer to 0, it would have lost over four digits
    const auto [r, sign] = HalfTurns(x);
    const Vec q = r * r;
    const Vec cosine =
        fma(q,
            estrin<8>(q, {-0.5, 0.04166666666666634, -0.0013888888888860694, 2.4801587292441663e-05,
                          -2.755731776674132e-07, 2.08766308298722e-09, -1.1464688686901012e-11,
                          4.6276610380051693e-14}),
            Vec(1));
    return select(cosine > kLeast, cosine ^ sign, Vec(kNaN));
}

XSIMD_INLINE Vec tan(Vec x) { return sin(x) / cos(x); }

// e^x = 2^k (1 + expm1_r), for x from -1400 to 1400.
struct ExpReduction {
    static constexpr double kOverLog2 = 1.4426950408889634;
    static constexpr double kLog2High = 0.6931471803691238, kLog2Low = 1.9082149292705877e-10;

    XSIMD_INLINE explicit ExpReduction(Vec x)
        : k(fma(x, Vec(kOverLog2), Vec(kRounder)) - kRounder) {
        const Vec r = fnma(k, Vec(kLog2Low), fnma(k, Vec(kLog2High), x));
        expm1_r =
            fma(r * r,
                estrin<10>(r, {0.5000000000000001, 0.16666666666666669, 0.041666666666624136,
                               0.008333333333330063, 0.001388888891720967, 0.00019841269863050506,
                               2.4801521302241082e-05, 2.7557268464831627e-06,
                               2.7620085455018414e-07, 2.510038319586702e-08}),
                r);
    }

    Vec k, expm1_r;
};

// For a whole number that gives a normal one.
XSIMD_INLINE Vec two_to_the(Vec k) {
    constexpr int kExponentBias = 1023, kFractionBits = 52;
    return xsimd::bitwise_cast<double>(
        xsimd::bitwise_cast<std::uint64_t>(k + (kRounder + kExponentBias)) << kFractionBits);
}

XSIMD_INLINE Vec exp(Vec x) {
    constexpr double kRoundsToZero = -745.2, kOverflows = 710;
    // Lanes that give 0 are kept from the subnormal numbers on the way, which are slow.
    const auto is_zero = x < kRoundsToZero;
    const auto [k, expm1_r] =
        ExpReduction(select(is_zero, Vec(0), select(x > kOverflows, Vec(kOverflows), x)));
#if XSIMD_WITH_AVX512F
    const Vec power = _mm512_scalef_pd(1 + expm1_r, k);
#else
    const Vec half = fma(k, Vec(0.5), Vec(kRounder)) - kRounder;
    const Vec power = (1 + expm1_r) * two_to_the(half) * two_to_the(k - half);
#endif
    return select(is_zero, Vec(0), power);
}

XSIMD_INLINE Vec tanh(Vec x) {
    constexpr double kRoundsToOne = 20;
    const auto [k, expm1_r] =
        ExpReduction(2 * select(abs(x) > kRoundsToOne, Vec(kRoundsToOne), abs(x)));
    const Vec scale = two_to_the(k), rise = fma(scale, expm1_r, scale - 1);
    return rise / (rise + 2) ^ (x & Vec(-0.0));
}

// xsimd's logarithms are wrong for subnormal numbers.
XSIMD_INLINE Vec if_normal(Vec x) {
    return select(x >= std::numeric_limits<double>::min(), x, Vec(kNaN));
}
XSIMD_INLINE Vec log(Vec x) { return xsimd::log(if_normal(x)); }
XSIMD_INLINE Vec log2(Vec x) { return xsimd::log2(if_normal(x)); }
XSIMD_INLINE Vec log10(Vec x) { return xsimd::log10(if_normal(x)); }

// The error grows with the size of the result's logarithm, to some hundred units at 1e300.
XSIMD_INLINE Vec pow(Vec base, Vec exponent) { return exp(exponent * log(base)); }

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
