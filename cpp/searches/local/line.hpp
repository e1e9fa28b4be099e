// Values sampled along a line, for the searches that take one line at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/state.hpp"

namespace mscso {

class Line {
  public:
    std::size_t size() const { return positions_.size(); }
    double position(std::size_t k) const { return positions_[k]; }
    double height(std::size_t k) const { return heights_[k]; }
    std::size_t lowest() const {
        return static_cast<std::size_t>(std::min_element(heights_.begin(), heights_.end()) -
                                        heights_.begin());
    }

    void restart(double position, double height) {
        positions_.assign(1, position);
        heights_.assign(1, height);
    }

    // Samples stay in the order of their positions.
    void add(double position, double height) {
        const auto place = std::lower_bound(positions_.begin(), positions_.end(), position);
        if (place != positions_.end() && *place == position) return;
        heights_.insert(heights_.begin() + (place - positions_.begin()), height);
        positions_.insert(place, position);
    }

    bool is_dip(std::size_t k) const {
        return k > 0 && k + 1 < size() && heights_[k] < heights_[k - 1] &&
               heights_[k] <= heights_[k + 1];
    }

    // The bottom of the parabola through a dip and its neighbours. Beside a wall, where there is no
    // parabola, halfway to the wall.
    double bottom(std::size_t dip) const {
        const double here = positions_[dip];
        const double left = here - positions_[dip - 1], right = positions_[dip + 1] - here;
        const double fall = heights_[dip - 1] - heights_[dip],
                     rise = heights_[dip + 1] - heights_[dip];
        const double shift =
            (fall * right * right - rise * left * left) / (2 * (fall * right + rise * left));
        if (std::isfinite(shift)) return here + shift;
        return here + (fall > rise ? -left : right) / 2;
    }

    void persist(StateFields fields) {
        fields.list("positions", positions_);
        fields.list("heights", heights_);
        fields.require(positions_.size() == heights_.size() && !positions_.empty(), "heights");
    }

  private:
    std::vector<double> positions_{0.0}, heights_{0.0};
};

// One number for a score: its cost among feasible points, or its excess on the way to them.
inline double height_of(const Score& score, bool feasible) {
    if (!feasible) return score.excess;
    return score.excess == 0 ? score.cost : kInfinity;
}

}  // namespace mscso
