#pragma once

#include <type_traits>

#include "simd/vector.hpp"

namespace mscso {

// Two vectors, or two twins, that act as one. A long formula on a single vector leaves the
// processor waiting for each result; on twins it has independent work at every step.
template <class V>
struct Twin {
    using value_type = typename V::value_type;
    static constexpr std::size_t size = 2 * V::size;

    V low, high;

    XSIMD_INLINE Twin(V first, V second) : low(first), high(second) {}
    XSIMD_INLINE Twin(value_type value) : low(value), high(value) {}
    template <class Half = V, std::enable_if_t<std::is_same_v<Half, Vec>, int> = 0>
    XSIMD_INLINE Twin(Floats draws) : low(xsimd::widen(draws)[0]), high(xsimd::widen(draws)[1]) {}

    XSIMD_INLINE static Twin load(const value_type* from) {
        return {V::load_unaligned(from), V::load_unaligned(from + V::size)};
    }
    XSIMD_INLINE void store(value_type* to) const {
        low.store_unaligned(to);
        high.store_unaligned(to + V::size);
    }

    friend XSIMD_INLINE Twin operator+(Twin a, Twin b) { return {a.low + b.low, a.high + b.high}; }
    friend XSIMD_INLINE Twin operator-(Twin a, Twin b) { return {a.low - b.low, a.high - b.high}; }
    friend XSIMD_INLINE Twin operator*(Twin a, Twin b) { return {a.low * b.low, a.high * b.high}; }
    friend XSIMD_INLINE Twin abs(Twin a) { return {abs(a.low), abs(a.high)}; }
    friend XSIMD_INLINE Twin sqrt(Twin a) { return {sqrt(a.low), sqrt(a.high)}; }
    friend XSIMD_INLINE Twin nearbyint(Twin a) { return {nearbyint(a.low), nearbyint(a.high)}; }
    friend XSIMD_INLINE Twin max(Twin a, Twin b) {
        return {max(a.low, b.low), max(a.high, b.high)};
    }
    // a b + c
    friend XSIMD_INLINE Twin fma(Twin a, Twin b, Twin c) {
        return {fma(a.low, b.low, c.low), fma(a.high, b.high, c.high)};
    }
    // a b - c
    friend XSIMD_INLINE Twin fms(Twin a, Twin b, Twin c) {
        return {fms(a.low, b.low, c.low), fms(a.high, b.high, c.high)};
    }
    // c - a b
    friend XSIMD_INLINE Twin fnma(Twin a, Twin b, Twin c) {
        return {fnma(a.low, b.low, c.low), fnma(a.high, b.high, c.high)};
    }
};

}  // namespace mscso
