#pragma once

#include <memory>

#include "searches/schedule/evidence.hpp"
#include "searches/schedule/search.hpp"

namespace mscso {

// A search from one point. Those on models are made by functions, so that their users need no
// Eigen.
class LocalSearch : public Search {
  public:
    using Search::Search;

    // Without the start's raw constraints, it is evaluated first.
    virtual void start_at(const Leader& start, const double* constraints = nullptr) = 0;
    // It may end once it is clear that it cannot get below this cost.
    void give_up_above(double cost) { cutoff_ = cost; }

  protected:
    double cutoff_ = kInfinity;
};

}  // namespace mscso
