#pragma once

#include <memory>

#include "stages/samples.hpp"
#include "stages/search.hpp"

namespace mscso {

// Sequential quadratic programming on finite differences, over the continuous variables. It is made
// by a function so that only sqp.cpp has to read Eigen.
class Sqp : public Search {
  public:
    using Search::Search;

    // Its time per step is cubic in the variables, and its memory holds many Jacobians.
    static bool can_take(const Box& box, const Judge& judge) {
        const std::size_t n = nearly_continuous(box).size();
        return !box.continuous().empty() && n <= 150 && box.dim() <= 2000 &&
               n * judge.outputs().constraint_count() <= 30'000;
    }
    // With `levels` it also moves the variables that have many, to about the right one.
    static std::unique_ptr<Sqp> make(const Box& box, Random random, const Evidence& evidence,
                                     bool levels = false);

    // Without the start's raw constraints, it is evaluated first.
    virtual void start_at(const Leader& start, const double* constraints = nullptr) = 0;
    // It ends once it is clear that it cannot get below this cost.
    void give_up_above(double cost) { bar_ = cost; }
    bool is_solved() const final { return converged_; }

  protected:
    double bar_ = kInfinity;
    bool converged_ = false;
};

}  // namespace mscso
