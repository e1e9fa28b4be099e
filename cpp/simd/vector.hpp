// Vector types for the instruction set that this translation unit is compiled for.
#pragma once

#ifndef MSCSO_FOR_ONE_INSTRUCTION_SET
#error "This file is compiled once for all instruction sets: list it in CMakeLists.txt"
#endif

#include <cstddef>
#include <cstdint>
#include <xsimd/xsimd.hpp>

namespace mscso {

using Vec = xsimd::batch<double>;
using Floats = xsimd::batch<float>;
using Ints = xsimd::batch<std::int32_t>;
using Words = xsimd::batch<std::uint64_t>;

inline constexpr std::size_t kLanes = Vec::size;

// a[0] + a[1] x + a[2] x^2 + ..., by Horner's rule.
template <class V, class... Rest>
XSIMD_INLINE V polynomial(V x, double lowest, Rest... rest) {
    const V constant(static_cast<typename V::value_type>(lowest));
    if constexpr (sizeof...(rest) == 0) {
        return constant;
    } else {
        return fma(polynomial(x, rest...), x, constant);
    }
}

template <class V>
XSIMD_INLINE V square(V x) {
    return x * x;
}

// NaN goes to the lower bound, so an overflowing move still ends inside the box.
XSIMD_INLINE Vec clip(Vec x, Vec lower, Vec upper) {
#if XSIMD_WITH_SSE2
    return xsimd::min(upper, xsimd::max(lower, x));  // keeps the first argument on NaN
#else
    return xsimd::min(upper, xsimd::select(x > lower, x, lower));
#endif
}

}  // namespace mscso
