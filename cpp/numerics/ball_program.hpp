#pragma once

#include "numerics/quadratic_program.hpp"

namespace mscso {

// A cost and then some constraints, each of which varies by about 1 over a distance of 1.
class SmoothFunctions {
  public:
    virtual ~SmoothFunctions() = default;
    virtual Vector values(const Vector& z) const = 0;
    // The Jacobian has a row for each function.
    virtual Matrix slopes(const Vector& z) const = 0;
    // This is the Hessian of the functions' weighted sum.
    virtual Matrix hessian(const Vector& z, const Vector& weights) const = 0;
};

// The least cost within a ball, or the least violation if the constraints cannot be met there.
struct BallProgram {
    const SmoothFunctions* functions;
    std::vector<bool> equal;  // whether each constraint is an equality
    Vector margins;           // these are added to the constraints
    Vector centre;
    double radius;
    // `limits` bind the offset `axes` z.
    const Matrix *axes, *inverse;
    LinearLimits limits;

    struct Solution {
        Vector z, multipliers;
        bool is_feasible = true;
    };
    Solution solve() const;

    // An exact penalty, whose weights stay above these multipliers (Powell 1978), and above 1 for a
    // constraint that has not been active yet.
    double merit(const Vector& values, const Vector& multipliers) const;
};

}  // namespace mscso
