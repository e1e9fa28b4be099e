// Vectors of random factors, in single precision.
#pragma once

#include <cmath>

#include "core/random.hpp"
#include "simd/trigonometry.hpp"

namespace mscso {

static_assert(kLanes <= Stream::kMaxLanes);

// Holds an agent's vector generators in registers, and writes them back when it goes.
class VectorRandom {
  public:
    XSIMD_INLINE explicit VectorRandom(Stream& stream)
        : lanes_(stream.lanes.data()), generator_{load(0), load(1), load(2), load(3)} {}
    XSIMD_INLINE ~VectorRandom() {
        generator_.a.store_unaligned(lanes_);
        generator_.b.store_unaligned(lanes_ + Stream::kMaxLanes);
        generator_.c.store_unaligned(lanes_ + 2 * Stream::kMaxLanes);
        generator_.counter.store_unaligned(lanes_ + 3 * Stream::kMaxLanes);
    }
    VectorRandom(const VectorRandom&) = delete;
    VectorRandom& operator=(const VectorRandom&) = delete;

    XSIMD_INLINE Ints bits() { return xsimd::bitwise_cast<std::int32_t>(generator_.next()); }

  private:
    XSIMD_INLINE Words load(std::size_t word) const {
        return Words::load_unaligned(lanes_ + word * Stream::kMaxLanes);
    }

    std::uint64_t* lanes_;
    Sfc64<Words> generator_;
};

// One 32-bit draw can feed two factors: `uniform` reads its low half, and the others are decided
// by its high half to within 2^-16.
XSIMD_INLINE Floats uniform(Ints bits) {
    return xsimd::fma(xsimd::to_float(bits & Ints(0xffff)), Floats(0x1p-16F), Floats(0x1p-17F));
}

// Uniform on [-1/2, 1/2].
XSIMD_INLINE Floats centred_uniform(Ints bits) { return xsimd::to_float(bits) * 0x1p-32F; }

// The cosine of an angle uniform on the circle, which is distributed as the sine of one uniform
// on half of it.
XSIMD_INLINE Floats random_cosine(Ints bits) { return sin_pi_reduced(centred_uniform(bits)); }

// Uniform on (0, 1], finest near 0, where it decides a distribution's tail.
XSIMD_INLINE Floats tail_probability(Ints bits) {
    return xsimd::to_float(bits & Ints(0x7fffffff)) * 0x1p-31F + 0x1p-32F;
}

// Box and Muller's transform.
XSIMD_INLINE Floats normal(VectorRandom& random) {
    const Floats radius = xsimd::sqrt(xsimd::log(tail_probability(random.bits())) * -2.0F);
    return radius * random_cosine(random.bits());
}

// Mantegna's Levy step of index 1.5, by its quantile function: the step exceeded with probability
// v is v^(-2/3) (1 - v) p(v), to 1.2e-4. The coefficients come from tools/fit_polynomials.py.
XSIMD_INLINE Floats levy_three_halves(Ints bits) {
    const Floats signed_tail = xsimd::to_float(bits | Ints(1)) * 0x1p-31F;
    const Floats v = xsimd::abs(signed_tail);
    // A float's bits are nearly its logarithm, so this is v^(-1/3) to 4%.
    const Floats logarithm = xsimd::to_float(xsimd::bitwise_cast<std::int32_t>(v));
    const Floats root = xsimd::bitwise_cast<float>(
        xsimd::to_int(xsimd::fnma(logarithm, Floats(1.0F / 3), Floats(float{0x54a2fa80}))));
    const Floats rough = root * root;
    const Floats correction = polynomial(v * root * rough, 2.6987425558897766, -3.2026872879171555, 1.975930854040177, -0.47199187379977253);
    const Floats shape = polynomial(v, 0.5418723184828754, 0.5450068912922078, -0.14094621671351332,
                                    0.11204765822323257, 0.02994038134535726);
    const Floats size = xsimd::fnma(v, shape, shape) * rough * correction;
    return size ^ (signed_tail ^ v);
}

// Mantegna's (1994) Levy step of any index: sigma a / |b|^(1/index), with a and b normal.
class Mantegna {
  public:
    explicit Mantegna(double index)
        : exponent_(static_cast<float>(-1 / index)), sigma_(static_cast<float>(sigma(index))) {}

    XSIMD_INLINE Floats operator()(VectorRandom& random) const {
        const Floats a = normal(random);
        const Floats b = xsimd::max(xsimd::abs(normal(random)), Floats(1e-10F));
        return a * sigma_ * xsimd::exp(xsimd::log(b) * exponent_);
    }

  private:
    static double sigma(double index) {
        const double above = std::tgamma(1 + index) * std::sin(kPi * index / 2);
        const double below = std::tgamma((1 + index) / 2) * index * std::pow(2, (index - 1) / 2);
        return std::pow(above / below, 1 / index);
    }

    float exponent_, sigma_;
};

}  // namespace mscso
