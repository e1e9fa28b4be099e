#include "fits/kernel.hpp"

#include "numerics/constants.hpp"

namespace mscso {
namespace {

constexpr double kQuarticShare = 0.1;  // as a series' terms are divided by factorials
// Shares of each order's variance that no polynomial explains, as at a kink.
constexpr double kLooseCubic = 0.3, kLooseQuartic = 0.03, kLooseBeyond = 0.3;

}  // namespace

Kernel::Kernel(const Levels& levels)
    : bend(std::pow(10, levels[kBend])),
      cubic(bend * std::pow(10, levels[kFade])),
      quartic(kQuarticShare * cubic * std::pow(10, levels[kFade])),
      noise(std::pow(10, levels[kNoise])) {}

double Kernel::remainder(double square) const {
    const double of_fourth = kLooseQuartic + kLooseBeyond * square * cubic / bend;
    return square * square * square * (kLooseCubic * cubic + square * quartic * of_fourth);
}

Sites::Sites(Matrix its_points)
    : points(std::move(its_points)),
      products((points.transpose() * points).array()),
      squares(products.matrix().diagonal().array()) {}

Covariance::Covariance(const Sites& sites, const Kernel kernel) {
    constexpr double kRounding = 1e-13;
    const Index count = sites.squares.size();
    factor_.resize(count, count);
    for (Index i = 0; i < count; ++i) {
        const double square = sites.squares[i];
        const double* products = &sites.products(0, i);
        double* column = &factor_(0, i);
#pragma omp simd
        for (Index j = i; j < count; ++j) column[j] = kernel.value(products[j]) + kernel.noise;
        factor_(i, i) += kRounding * factor_(i, i) + kernel.noise + kernel.remainder(square);
    }
    log_volume_ = factorise(factor_) ? factor_.diagonal().array().log().sum() : kInfinity;
}

Vector Covariance::whiten(Vector rises) const {
    factor_.triangularView<Eigen::Lower>().solveInPlace(rises);
    return rises;
}

Vector Covariance::solve(const Vector& rises) const {
    return factor_.transpose().triangularView<Eigen::Upper>().solve(whiten(rises));
}

double Covariance::log_likelihood(const Vector& rises) const {
    return log_volume_ < kInfinity ? log_likelihood(whiten(rises).squaredNorm()) : -kInfinity;
}

double Covariance::pooled_log_likelihood(const Matrix& rises) const {
    return log_volume_ < kInfinity ? log_likelihood(whiten_each(rises).squaredNorm()) : -kInfinity;
}

}  // namespace mscso
