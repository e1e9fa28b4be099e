#pragma once

#include <cstddef>
#include <vector>

namespace mscso {

// Linear limits low <= A x <= high, and their repair by moving variables within their bounds.
struct LinearRows {
    std::vector<double> matrix;  // A, by rows
    std::vector<double> low, high;

    std::size_t count() const { return low.size(); }
    bool is_equality(std::size_t r) const { return low[r] == high[r]; }
    const double* row(std::size_t r) const { return &matrix[r * (matrix.size() / count())]; }
    double times(std::size_t r, const double* point) const;
    // The sum of the point's distances from the limits that it misses by more than rounding.
    double miss(const double* point) const;

    // Moves the `movable` variables to the nearest point that meets them all, or towards it if
    // there is none. Between two near limits on one row, the point may be further than it need be.
    void repair(const std::vector<std::size_t>& movable, const double* least, const double* most,
                double* point) const;
};

}  // namespace mscso
