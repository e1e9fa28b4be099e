#pragma once

#include "core/box.hpp"
#include "numerics/quadratic_program.hpp"

namespace mscso {

// Adds the limits that the box repairs, for a move from this point. Coordinate k of the move
// changes `variables[k]` at `rates[k]`.
inline void append_linear_limits(const Box& box, const double* point,
                                 const std::vector<std::size_t>& variables, const Vector& rates,
                                 LinearLimits& limits) {
    const LinearRows& linear = box.linear();
    for (std::size_t r = 0; r < linear.count(); ++r) {
        Vector slope(rates.size());
        for (Index k = 0; k < slope.size(); ++k)
            slope[k] = linear.row(r)[variables[to_size(k)]] * rates[k];
        const double size = slope.norm(), value = linear.times(r, point);
        if (!(size > 0)) continue;
        slope /= size;
        if (linear.is_equality(r)) {
            limits.append(slope, 0, true);
            continue;
        }
        if (std::isfinite(linear.high[r]))
            limits.append(slope, (value - linear.high[r]) / size, false);
        if (std::isfinite(linear.low[r]))
            limits.append(-slope, (linear.low[r] - value) / size, false);
    }
}

}  // namespace mscso
