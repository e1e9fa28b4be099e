#pragma once

#include "numerics/dense.hpp"

namespace mscso {

// values + slopes d <= 0, or = 0 for an equality, and lower <= d <= upper.
struct LinearLimits {
    Matrix slopes;
    Vector values;
    std::vector<bool> equal;
    Vector lower, upper;

    void append(const Vector& slope, double value, bool is_equality);
    // By how much each limit is missed, if the limits have these values.
    Vector misses(const Vector& at) const;
};

struct QpSolution {
    Vector move, multipliers;
    bool feasible = true;  // whether the move meets the limits
};

// Minimises gradient' d + d' H d / 2 within the limits, where H^-1 = root root'. With a `softness`,
// each limit but the bounds becomes a penalty of miss^2 / (2 softness).
QpSolution solve_quadratic_program(const Matrix& root, const Vector& gradient,
                                   const LinearLimits& limits, double softness = 0);

}  // namespace mscso
