#pragma once

#include <memory>

#include "stages/samples.hpp"
#include "stages/search.hpp"

namespace mscso {

// A trust-region search on quadratic models of the objective and of each constraint, fitted to the
// nearest samples, whoever paid for them. It is made by a function so that only its source has to
// read Eigen.
class TrustRegion : public Search {
  public:
    using Search::Search;

    // Its time per evaluation is cubic in the samples that it fits.
    static bool can_take(const Box& box, const Judge& judge) {
        const std::size_t n = box.dim() <= 200 ? nearly_continuous(box).size() : 0;
        return n > 0 && n <= 16 && judge.outputs().constraint_count() <= 100;
    }
    static std::unique_ptr<TrustRegion> make(const Box& box, Random random,
                                             const Evidence& evidence);

    // Without the start's raw constraints, it is evaluated first. `radius` is in widths of the box.
    virtual void start_at(const Leader& start, const double* constraints, double radius) = 0;
};

}  // namespace mscso
