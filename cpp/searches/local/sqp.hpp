#pragma once

#include "searches/schedule/local_search.hpp"

namespace mscso {

// Sequential quadratic programming on finite differences, over these variables. It moves those that
// have many levels to about the right one. Of several objectives it minimizes a weighted sum.
std::unique_ptr<LocalSearch> make_sqp(const Box& box, Random random, const Evidence& evidence,
                                      const std::vector<std::size_t>& variables,
                                      const std::vector<double>& weights = {});
// Its time per step is cubic in the variables, and its memory holds many Jacobians.
inline std::size_t most_for_sqp(const Judge& judge) {
    constexpr std::size_t kMostVariables = 500, kMostSlopes = 100'000;
    return std::min(kMostVariables, kMostSlopes / (1 + judge.outputs().constraint_count()));
}
// Whether one run of it can take all the variables, at little cost beside a cheap function's.
inline bool suits_sqp(const Box& box, const Judge& judge) {
    constexpr std::size_t kMostMoved = 150, kMostVariables = 2000, kMostSlopes = 30'000;
    const std::size_t n = nearly_continuous(box).size();
    return !box.continuous().empty() && n <= kMostMoved && box.dim() <= kMostVariables &&
           n * judge.outputs().constraint_count() <= kMostSlopes;
}

}  // namespace mscso
