// Mantegna's (1994) Levy steps.
#pragma once

#include <cmath>

#include "simd/samplers.hpp"

namespace mscso {

// Index 1.5, times a constant, by the quantile function: the step exceeded with probability v is
// v^(-2/3) (1 - v) p(v), to 1.2e-4. The coefficients come from tools/fit_polynomials.py.
class LevyThreeHalves {
  public:
    explicit LevyThreeHalves(double scale) : scale_(static_cast<float>(scale)) {}

    XSIMD_INLINE Floats at(Floats signed_tail) const {
        const Floats v = abs(signed_tail), root = rough_inverse_cube_root(v), rough = root * root;
        const Floats correction =
            polynomial(v * root * rough, 2.6987425558897766, -3.2026872879171555, 1.975930854040177,
                       -0.47199187379977253);
        const Floats shape =
            polynomial(v, 0.5418723184828754, 0.5450068912922078, -0.14094621671351332,
                       0.11204765822323257, 0.02994038134535726);
        const Floats scale(scale_), rest = (fnma(v, scale, scale) * rough) ^ (signed_tail ^ v);
        return rest * shape * correction;
    }

    XSIMD_INLINE Floats operator()(VectorRandom& random) const {
        return at(xsimd::to_float(random.bits() | Ints(1)) * 0x1p-31F);
    }

  private:
    // A float's bits are nearly its logarithm, so this is v^(-1/3) to 4%.
    XSIMD_INLINE static Floats rough_inverse_cube_root(Floats v) {
        const Floats logarithm = xsimd::to_float(xsimd::bitwise_cast<std::int32_t>(v));
        return xsimd::bitwise_cast<float>(
            xsimd::to_int(xsimd::fnma(logarithm, Floats(1.0F / 3), Floats(0x54a2fa80p0F))));
    }

    float scale_;
};

// Any index: sigma a / |b|^(1/index), with a and b normal.
class Levy {
  public:
    explicit Levy(double index)
        : exponent_(static_cast<float>(-1 / index)), scale_(static_cast<float>(sigma(index))) {}

    XSIMD_INLINE Floats operator()(VectorRandom& random) const {
        const Floats a = normal(random);
        const Floats b = xsimd::max(xsimd::abs(normal(random)), Floats(1e-10F));
        return a * scale_ * xsimd::exp(xsimd::log(b) * exponent_);
    }

  private:
    static double sigma(double index) {
        const double above = std::tgamma(1 + index) * std::sin(kPi * index / 2);
        const double below = std::tgamma((1 + index) / 2) * index * std::pow(2, (index - 1) / 2);
        return std::pow(above / below, 1 / index);
    }

    float exponent_, scale_;
};

}  // namespace mscso
