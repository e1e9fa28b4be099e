#include "fits/local_fit.hpp"

namespace mscso {
namespace {

// Prior variances, in units of that of the Hessian's change.
constexpr double kSlope = 1e3, kCubic = 3e-3, kQuartic = 2e-5, kRemainder = 1e-5;

}  // namespace

LocalFit::LocalFit(const Matrix& offsets) : offsets_(offsets) {
    const Eigen::ArrayXXd products = (offsets.transpose() * offsets).array();
    factor_ = products * (kSlope + products * (1 + products * (kCubic + kQuartic * products)));
    const Eigen::ArrayXd squares = products.matrix().diagonal().array();
    factor_.diagonal().array() *= 1 + 1e-13;
    factor_.diagonal().array() += kRemainder * squares.cube() * (1 + kCubic * squares) + 1e-30;
    valid_ = factorise(factor_);
}

void LocalFit::correct(const Vector& rises, Vector& gradient, Matrix& hessian) const {
    const Vector bends = (hessian * offsets_).cwiseProduct(offsets_).colwise().sum();
    const Vector weights =
        solve_factored(factor_, rises - offsets_.transpose() * gradient - bends / 2);
    gradient += kSlope * (offsets_ * weights);
    const Matrix weighted = offsets_ * (2 * weights).asDiagonal();
    hessian.noalias() += weighted * offsets_.transpose();
}

std::pair<Vector, double> LocalFit::least_known() const {
    const Matrix explained = solve_lower(factor_, offsets_.transpose());
    const Spectrum known = spectrum_of(explained.transpose() * explained);
    return {known.vectors.col(0), kSlope * (1 - kSlope * known.values[0])};
}

}  // namespace mscso
