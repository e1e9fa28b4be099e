#include "numerics/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "numerics/cholesky.hpp"
#include "simd/columns.hpp"

namespace mscso {

bool factorise(Matrix& matrix) {
    matrix.triangularView<Eigen::StrictlyUpper>().setZero();
    return factorise_lower(matrix.data(), to_size(matrix.rows()));
}

double factorise_columns(double* first, std::size_t dim, std::size_t stride) {
    using Columns = Eigen::Map<Matrix, Eigen::Unaligned, Eigen::OuterStride<>>;
    Columns matrix(first, to_index(dim), to_index(dim), Eigen::OuterStride<>(to_index(stride)));
    const Eigen::LLT<Eigen::Ref<Matrix>> cholesky(matrix);
    for (std::size_t j = 0; j < dim; ++j) std::fill_n(first + j * stride, j, 0.0);
    return cholesky.info() == Eigen::Success ? cholesky.rcond() : 0;
}

Matrix solve_lower(const Matrix& factor, Matrix sides) {
    for (Index k = 0; k < sides.cols(); ++k)
        substitute_forward(factor.data(), to_size(factor.rows()), sides.col(k).data());
    return sides;
}

Matrix solve_factored(const Matrix& factor, Matrix sides) {
    sides = solve_lower(factor, std::move(sides));
    factor.transpose().triangularView<Eigen::Upper>().solveInPlace(sides);
    return sides;
}

Vector times(const Matrix& matrix, const Vector& factors) {
    Vector sum = Vector::Zero(matrix.rows());
    const std::size_t rows = to_size(matrix.rows());
    add_columns(matrix.data(), rows, factors.data(), to_size(matrix.cols()), sum.data(), rows);
    return sum;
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
