#pragma once

#include "numerics/dense.hpp"

namespace mscso {

// The Hessian of any weighted sum of several functions, from how their slopes changed along some
// steps: damped BFGS (Powell 1978). Each function's change is kept, so old steps can take new
// weights.
class Curvature {
  public:
    Curvature() = default;
    Curvature(Index variables, Index functions) : n_(variables), functions_(functions) {}

    bool empty() const { return pairs.empty(); }
    // `change` has a row for each function.
    void add(const Vector& step, const Matrix& change);
    // The matrix is positive definite, and sized for a sum whose gradient has length 1.
    Matrix hessian(const Vector& weights) const;
    bool is_valid() const { return pairs.size() % to_size(pair_size()) == 0; }

    std::vector<double> pairs;  // each step and its change, oldest first

  private:
    Index pair_size() const { return n_ * (functions_ + 1); }

    Index n_ = 0, functions_ = 0;
};

}  // namespace mscso
