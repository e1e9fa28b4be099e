#pragma once

#include "searches/schedule/local_search.hpp"

namespace mscso {

// A trust region on a model of each output, fitted to the nearest recent trials, whoever paid for
// them. With `is_noisy` it stays wider than the noise, and does not end while there is any.
std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence, bool is_noisy);
// Beyond this, the table's rows would take more time and memory than the models.
inline bool suits_trust_region(const Box& box) {
    constexpr std::size_t kMostVariables = 2000;
    return box.dim() <= kMostVariables;
}

// Rows of points in the coordinates of its models, for code that does without Eigen.
struct PlainCoordinates {
    PlainCoordinates(const Box& box, const std::vector<std::size_t>& variables,
                     const std::vector<double>& points);

    std::vector<double> places, rates;
    std::vector<std::size_t> owners;  // each coordinate's variable
};

}  // namespace mscso
