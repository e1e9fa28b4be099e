#include "simd/columns.hpp"

#include <array>
#include <vector>

#include "simd/vector.hpp"

namespace mscso {
namespace {

// Each pass over the sum takes so many columns, so that it is loaded and stored less often.
constexpr std::size_t kColumnsAtOnce = 8;

template <std::size_t kCount>
XSIMD_INLINE void add_some(const double* columns, std::size_t stride, const double* factors,
                           double* sum, std::size_t length) {
    std::array<Vec, kCount> wide;
    for (std::size_t k = 0; k < kCount; ++k) wide[k] = Vec(factors[k]);
    const auto total_at = [&](std::size_t i) {
        Vec total = Vec::load_unaligned(sum + i);
        for (std::size_t k = 0; k < kCount; ++k)
            total = xsimd::fma(wide[k], Vec::load_unaligned(columns + k * stride + i), total);
        return total;
    };
    if (length < kLanes) {
        for (std::size_t k = 0; k < kCount; ++k) {
            for (std::size_t i = 0; i < length; ++i) sum[i] += factors[k] * columns[k * stride + i];
        }
        return;
    }
    // The last vector may overlap the one before it, so it is read first and written last.
    const Vec last = total_at(length - kLanes);
    for (std::size_t i = 0; i + kLanes < length; i += kLanes) total_at(i).store_unaligned(sum + i);
    last.store_unaligned(sum + length - kLanes);
}

}  // namespace

void add_columns(const double* columns, std::size_t stride, const double* factors,
                 std::size_t count, double* sum, std::size_t length) {
    std::size_t k = 0;
    for (; k + kColumnsAtOnce <= count; k += kColumnsAtOnce)
        add_some<kColumnsAtOnce>(columns + k * stride, stride, factors + k, sum, length);
    for (; k < count; ++k) add_some<1>(columns + k * stride, stride, factors + k, sum, length);
}

bool factorise_lower(double* matrix, std::size_t dim) {
    std::vector<double> factors(dim);
    for (std::size_t j = 0; j < dim; ++j) {
        double* column = matrix + j * dim + j;
        for (std::size_t k = 0; k < j; ++k) factors[k] = -matrix[k * dim + j];
        add_columns(matrix + j, dim, factors.data(), j, column, dim - j);
        if (!(column[0] > 0 && column[0] < HUGE_VAL)) return false;
        const double inverse = 1 / std::sqrt(column[0]);
        for (std::size_t i = 0; i < dim - j; ++i) column[i] *= inverse;
    }
    return true;
}

void substitute_forward(const double* factor, std::size_t dim, double* b) {
    for (std::size_t first = 0; first < dim; first += kColumnsAtOnce) {
        const std::size_t last = std::min(first + kColumnsAtOnce, dim);
        std::array<double, kColumnsAtOnce> negated{};
        for (std::size_t j = first; j < last; ++j) {
            // The reciprocal need not wait for the solutions before it, as a quotient would.
            const double solved = b[j] *= 1 / factor[j * dim + j];
            negated[j - first] = -solved;
            for (std::size_t i = j + 1; i < last; ++i) b[i] -= factor[j * dim + i] * solved;
        }
        add_columns(factor + first * dim + last, dim, negated.data(), last - first, b + last,
                    dim - last);
    }
}

}  // namespace mscso
