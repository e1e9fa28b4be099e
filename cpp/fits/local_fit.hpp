#pragma once

#include "numerics/dense.hpp"

namespace mscso {

// Quadratic models of several functions about one centre, from their rises at other points.
//
// The Hessians change as little as the points allow (Powell 2004), which is Gaussian process
// regression with a polynomial kernel. Terms of higher order count as noise that grows with the
// distance, so far points fade out and no set of points is ill-posed. Lengths are in radii of the
// trust region.
class LocalFit {
  public:
    // `offsets` has a column per point.
    explicit LocalFit(const Matrix& offsets);

    bool is_valid() const { return valid_; }
    // Corrects one function's model by its rises at the points.
    void correct(const Vector& rises, Vector& gradient, Matrix& hessian) const;
    // The direction in which the gradient is least certain, and its variance there.
    std::pair<Vector, double> least_known() const;

  private:
    Matrix offsets_, factor_;
    bool valid_;
};

}  // namespace mscso
