#pragma once

#include <array>

#include "simd/vector.hpp"

namespace mscso {

// As many coordinates, in double precision, as one vector holds single-precision draws.
struct Block {
    static constexpr std::size_t kSize = Floats::size;

    Vec low, high;

    XSIMD_INLINE Block(Vec first, Vec second) : low(first), high(second) {}
    XSIMD_INLINE Block(double value) : low(value), high(value) {}
    XSIMD_INLINE Block(Floats draws) : low(xsimd::widen(draws)[0]), high(xsimd::widen(draws)[1]) {}

    XSIMD_INLINE static Block load(const double* from) {
        return {Vec::load_unaligned(from), Vec::load_unaligned(from + kLanes)};
    }
    XSIMD_INLINE void store(double* to) const {
        low.store_unaligned(to);
        high.store_unaligned(to + kLanes);
    }
};

// A short buffer of single-precision factors.
class Strip {
  public:
    static constexpr std::size_t kSize = 64;

    XSIMD_INLINE void put(std::size_t k, Floats factors) { factors.store_aligned(&factors_[k]); }
    XSIMD_INLINE Floats get(std::size_t k) const { return Floats::load_aligned(&factors_[k]); }
    XSIMD_INLINE Block block(std::size_t k) const {
        // Converting straight from memory saves three shuffles.
#if XSIMD_WITH_AVX512F
        return {_mm512_cvtps_pd(_mm256_load_ps(&factors_[k])),
                _mm512_cvtps_pd(_mm256_load_ps(&factors_[k + kLanes]))};
#elif XSIMD_WITH_AVX
        return {_mm256_cvtps_pd(_mm_load_ps(&factors_[k])),
                _mm256_cvtps_pd(_mm_load_ps(&factors_[k + kLanes]))};
#else
        return get(k);
#endif
    }

  private:
    alignas(sizeof(Floats)) std::array<float, kSize> factors_;
};

XSIMD_INLINE Block operator+(Block a, Block b) { return {a.low + b.low, a.high + b.high}; }
XSIMD_INLINE Block operator-(Block a, Block b) { return {a.low - b.low, a.high - b.high}; }
XSIMD_INLINE Block operator*(Block a, Block b) { return {a.low * b.low, a.high * b.high}; }
XSIMD_INLINE Block abs(Block a) { return {xsimd::abs(a.low), xsimd::abs(a.high)}; }

// a b + c
XSIMD_INLINE Block fma(Block a, Block b, Block c) {
    return {xsimd::fma(a.low, b.low, c.low), xsimd::fma(a.high, b.high, c.high)};
}

// a b - c
XSIMD_INLINE Block fms(Block a, Block b, Block c) {
    return {xsimd::fms(a.low, b.low, c.low), xsimd::fms(a.high, b.high, c.high)};
}

// c - a b
XSIMD_INLINE Block fnma(Block a, Block b, Block c) {
    return {xsimd::fnma(a.low, b.low, c.low), xsimd::fnma(a.high, b.high, c.high)};
}

// a < b ? yes : no
XSIMD_INLINE Block if_less(Block a, Block b, Block yes, Block no) {
    return {xsimd::select(a.low < b.low, yes.low, no.low),
            xsimd::select(a.high < b.high, yes.high, no.high)};
}

XSIMD_INLINE Block clip(Block x, Block lower, Block upper) {
    return {clip(x.low, lower.low, upper.low), clip(x.high, lower.high, upper.high)};
}

}  // namespace mscso
