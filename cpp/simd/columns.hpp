// Linear algebra on column-major matrices, for the models. It is compiled for each instruction set,
// while Eigen, which takes long to compile, is built for the baseline alone.
#pragma once

#include <cstddef>

namespace mscso {

// Adds each of `count` columns, times its factor, to `sum`. Columns begin `stride` numbers apart.
void add_columns(const double* columns, std::size_t stride, const double* factors,
                 std::size_t count, double* sum, std::size_t length);

// Replaces the lower triangle of a symmetric matrix by its Cholesky factor L. Returns false if it
// is not positive definite.
bool factorise_lower(double* matrix, std::size_t dim);

// Replaces b by L^-1 b.
void substitute_forward(const double* factor, std::size_t dim, double* b);

}  // namespace mscso
