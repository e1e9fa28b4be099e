#pragma once

#include <utility>

#include "dominance/leaves.hpp"
#include "simd/vector.hpp"

namespace mscso {

// The volume that one point alone dominates among those present: what the hypervolume would lose
// without it. It is estimated, so the cost grows only linearly with the number of objectives.
class ExclusiveVolumes {
  public:
    // The points lie about the unit cube, and the reference has one value in every objective.
    ExclusiveVolumes(const Costs& points, double reference);

    double of(std::size_t row);
    void remove(std::size_t row);
    void restore(std::size_t row);
    // The closest point that is present, for one that is not.
    std::size_t nearest(std::size_t row);

  private:
    void load_point(std::size_t row);
    // By how much the points from `first` on are worse than the loaded one, in one objective.
    Floats gaps(std::size_t k, std::size_t first) const {
        return Floats::load_unaligned(&columns_[k * stride_ + first]) - point_[k];
    }
    template <class Limit, class Visit>
    void for_each_near(std::size_t row, Limit limit, Visit visit) const;
    bool find_box(std::size_t row);
    void find_intruders(std::size_t row);
    double free_share_of_box() const;

    const Costs& points_;
    std::size_t stride_, width_;
    float reference_;
    std::vector<float> columns_;   // by objective; infinite for a point that is not present
    std::vector<float> slowness_;  // by objective, the inverse of each ray's direction
    std::vector<float> point_, box_, per_side_;
    Leaves leaves_;  // each fills one vector of `columns_`
    Indices slots_;  // each row's place there
    std::size_t corner_stride_;
    std::vector<float> corners_;  // by objective, the least of each leaf
    std::vector<std::pair<float, std::size_t>> intruders_;
};

}  // namespace mscso
