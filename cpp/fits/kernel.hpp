#pragma once

#include <array>
#include <cmath>

#include "numerics/dense.hpp"

namespace mscso {

// A Gaussian process for how a function rises from the origin, as a Taylor series with random
// coefficients. Terms beyond the fourth order count as noise that grows with the distance, so far
// points fade out and no set of points is ill-posed. The slope's variance is 1.
struct Kernel {
    enum Part : std::uint8_t {
        kBend,   // the variance of the second order
        kFade,   // the ratio of each further order's to the one before
        kNoise,  // the variance of the jumps between neighbours
        kParts
    };
    using Levels = std::array<int, kParts>;  // powers of ten

    explicit Kernel(const Levels& levels);

    // Of the product of two points: the smooth part, and its derivatives.
    double value(double p) const { return p * (1 + p * (bend + p * (cubic + quartic * p))); }
    double slope(double p) const { return 1 + p * (2 * bend + p * (3 * cubic + 4 * quartic * p)); }
    double curvature(double p) const { return 2 * bend + p * (6 * cubic + 12 * quartic * p); }
    // The variance of the further orders at this squared distance.
    double remainder(double square) const;

    double bend, cubic, quartic, noise;
};

// Points, a column each, with their products.
struct Sites {
    Sites() = default;
    explicit Sites(Matrix its_points);

    Matrix points;
    Eigen::ArrayXXd products;
    Eigen::ArrayXd squares;
};

// The covariance of the rises from the origin to some sites, which share the origin's noise.
class Covariance {
  public:
    Covariance(const Sites& sites, Kernel kernel);

    // Of these rises, at the best scale for them. Minus infinity if the matrix is singular.
    double log_likelihood(const Vector& rises) const;
    // Of a column of rises for each of several outputs, which share that scale.
    double pooled_log_likelihood(const Matrix& rises) const;
    // The inverse of the matrix's Cholesky factor, and of the matrix itself, times these.
    Vector whiten(Vector rises) const;
    Matrix whiten_each(const Matrix& columns) const { return solve_lower(factor_, columns); }
    Vector solve(const Vector& rises) const;

  private:
    double log_likelihood(double misfit) const {
        return -log_volume_ - 0.5 * static_cast<double>(factor_.rows()) * std::log(misfit);
    }

    Matrix factor_;
    double log_volume_;
};

}  // namespace mscso
