#pragma once

#include <cstddef>
#include <vector>

namespace mscso {

// Linear equalities A x = b, and their repair by moving continuous variables within their bounds.
struct LinearEqualities {
    std::vector<double> matrix;  // A, by rows
    std::vector<double> targets;

    std::size_t count() const { return targets.size(); }
    // Moves the `movable` variables to the nearest point that meets them all, or towards it if
    // there is none.
    void repair(const std::vector<std::size_t>& movable, const double* low, const double* high,
                double* point) const;
};

}  // namespace mscso
