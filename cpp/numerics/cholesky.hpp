// This header spares the vector kernels from reading Eigen, which would multiply their build time.
#pragma once

#include <cstddef>

namespace mscso {

// Replaces a symmetric matrix, given by its lower triangle, by its lower Cholesky factor. Columns
// begin `stride` numbers apart. Returns an estimate of the matrix's reciprocal condition number, or
// 0 if it is not positive definite.
double factorise_columns(double* first, std::size_t dim, std::size_t stride);

}  // namespace mscso
