// Products of small matrices whose rows are padded with zeros to whole blocks.
#pragma once

#include <algorithm>
#include <array>

#include "simd/block.hpp"

namespace mscso {

// Their totals, with one block of each, fill half of the registers.
inline constexpr std::size_t kRowsAtOnce = 4;
using SomeRows = std::array<const double*, kRowsAtOnce>;

// The rows from `first` on. The last one fills the places beyond it.
inline SomeRows some_rows(const double* const* rows, std::size_t first, std::size_t last) {
    SomeRows some{};
    for (std::size_t r = 0; r < kRowsAtOnce; ++r) some[r] = rows[std::min(first + r, last - 1)];
    return some;
}

// For each r, the sum over k < count of factor(r, k) times the block of terms[k] at j.
template <class Factor>
XSIMD_INLINE std::array<Block, kRowsAtOnce> combinations(const double* const* terms,
                                                         std::size_t count, std::size_t j,
                                                         Factor factor) {
    Block a(0.0), b(0.0), c(0.0), d(0.0);
    for (std::size_t k = 0; k < count; ++k) {
        const Block term = Block::load(terms[k] + j);
        a = fma(factor(0, k), term, a);
        b = fma(factor(1, k), term, b);
        c = fma(factor(2, k), term, c);
        d = fma(factor(3, k), term, d);
    }
    return {a, b, c, d};
}

inline double squared_length(const double* row, std::size_t dim) {
    Block total(0.0);
    for (std::size_t j = 0; j < dim; j += Block::size) {
        const Block x = Block::load(row + j);
        total = fma(x, x, total);
    }
    return xsimd::reduce_add(total.low + total.high);
}

}  // namespace mscso
