// Searches from one point. Those on models of each output are made by functions, so that only their
// own sources have to read Eigen.
#pragma once

#include <memory>

#include "searches/schedule/evidence.hpp"
#include "searches/schedule/search.hpp"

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

// Sequential quadratic programming on finite differences, over these variables. It moves those that
// have many levels to about the right one.
std::unique_ptr<LocalSearch> make_sqp(const Box& box, Random random, const Evidence& evidence,
                                      const std::vector<std::size_t>& variables);
// Its time per step is cubic in the variables, and its memory holds many Jacobians.
inline std::size_t most_for_sqp(const Judge& judge) {
    constexpr std::size_t kMostVariables = 500, kMostSlopes = 100'000;
    return std::min(kMostVariables, kMostSlopes / (1 + judge.outputs().constraint_count()));
}
// Whether one run of it can take all the variables, at little cost beside a cheap function's.
inline bool suits_sqp(const Box& box, const Judge& judge) {
    const std::size_t n = nearly_continuous(box).size();
    return !box.continuous().empty() && n <= 150 && box.dim() <= 2000 &&
           n * judge.outputs().constraint_count() <= 30'000;
}

// A trust region on a model of each output, fitted to the nearest recent trials, whoever paid for
// them. With `is_noisy` it stays wider than the noise, and does not end while there is any.
std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence, bool is_noisy);
// Beyond this, the table's rows would take more time and memory than the models.
inline bool suits_trust_region(const Box& box) {
    constexpr std::size_t kMostVariables = 2000;
    return box.dim() <= kMostVariables;
}

}  // namespace mscso
