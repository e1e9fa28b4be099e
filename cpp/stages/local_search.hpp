// Searches from one point. Those on models of each output are made by functions, so that only their
// own sources have to read Eigen.
#pragma once

#include <memory>

#include "stages/evidence.hpp"
#include "stages/search.hpp"

namespace mscso {

class LocalSearch : public Search {
  public:
    using Search::Search;

    // Without the start's raw constraints, it is evaluated first.
    virtual void start_at(const Leader& start, const double* constraints = nullptr) = 0;
    // It may end once it is clear that it cannot get below this cost.
    void give_up_above(double cost) { bar_ = cost; }

  protected:
    double bar_ = kInfinity;
};

// Sequential quadratic programming on finite differences, over the continuous variables. With
// `levels` it also moves the variables that have many, to about the right one.
std::unique_ptr<LocalSearch> make_sqp(const Box& box, Random random, const Evidence& evidence,
                                      bool levels = false);
// Its time per step is cubic in the variables, and its memory holds many Jacobians.
inline bool suits_sqp(const Box& box, const Judge& judge) {
    const std::size_t n = nearly_continuous(box).size();
    return !box.continuous().empty() && n <= 150 && box.dim() <= 2000 &&
           n * judge.outputs().constraint_count() <= 30'000;
}

// A trust region on quadratic models, fitted to the nearest recent trials, whoever paid for them.
std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence);
// Its time per evaluation is cubic in the trials that it fits.
inline bool suits_trust_region(const Box& box, const Judge& judge) {
    const std::size_t n = box.dim() <= 200 ? nearly_continuous(box).size() : 0;
    return n > 0 && n <= 16 && judge.outputs().constraint_count() <= 100;
}

}  // namespace mscso
