#include "numerics/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace mscso {

bool factorise(Matrix& matrix) {
    const Eigen::LLT<Eigen::Ref<Matrix>> cholesky(matrix);
    matrix.triangularView<Eigen::StrictlyUpper>().setZero();
    return cholesky.info() == Eigen::Success && matrix.diagonal().allFinite();
}

Matrix solve_lower(const Matrix& factor, Matrix sides) {
    factor.triangularView<Eigen::Lower>().solveInPlace(sides);
    return sides;
}

Matrix solve_factored(const Matrix& factor, Matrix sides) {
    factor.triangularView<Eigen::Lower>().solveInPlace(sides);
    factor.transpose().triangularView<Eigen::Upper>().solveInPlace(sides);
    return sides;
}

double least_distance(const Eigen::Ref<const Matrix>& columns, const Vector& point) {
    double least = HUGE_VAL;
    for (Index i = 0; i < columns.cols(); ++i)
        least = std::min(least, (columns.col(i) - point).squaredNorm());
    return std::sqrt(least);
}

Spectrum spectrum_of(const Matrix& symmetric) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
    return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace mscso
