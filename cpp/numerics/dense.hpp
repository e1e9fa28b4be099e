// Dense linear algebra. The decompositions are behind plain functions, so that each is compiled
// once.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace mscso {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Eigen::Index;

inline Index to_index(std::size_t count) { return static_cast<Index>(count); }
inline std::size_t to_size(Index count) { return static_cast<std::size_t>(count); }

// Replaces a symmetric matrix by its lower Cholesky factor L. False if it is not positive definite.
bool factorise(Matrix& matrix);
// These give L^-1 b and (L L')^-1 b.
Matrix solve_lower(const Matrix& factor, Matrix sides);
Matrix solve_factored(const Matrix& factor, Matrix sides);

// A matrix times a vector, on the widest vector instructions.
Vector times(const Matrix& matrix, const Vector& factors);

// The distance from a point to the nearest of the columns.
double least_distance(const Eigen::Ref<const Matrix>& columns, const Vector& point);

struct Spectrum {
    Vector values;  // the eigenvalues, in rising order
    Matrix vectors;
};
Spectrum spectrum_of(const Matrix& symmetric);

}  // namespace mscso
