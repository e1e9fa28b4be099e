// The terms in which each CEC suite says how its functions are put together.
#pragma once

#include <stdexcept>

#include "problems/cec_bases.hpp"

namespace mscso::cec {

struct Share {
    Base base;
    double fraction = 1;
};

// One base function, or a hybrid of several on parts of the permuted coordinates.
struct Recipe {
    Recipe() = default;
    Recipe(const Base& base) : shares{{base}} {}
    Recipe(std::vector<Share> parts, bool is_rotated)
        : shares(std::move(parts)), rotated(is_rotated) {}

    std::vector<Share> shares;
    bool rotated = true;
};

struct Ingredient {
    Recipe recipe;
    double lambda = 1, sigma = 1;
};

// Several ingredients make a composition.
struct Definition {
    std::vector<Ingredient> ingredients;
    double bias;
    std::vector<double> levels{0, 100, 200, 300, 400, 500};  // of the ingredients' optima
};

// An unknown year or number throws std::invalid_argument.
Definition define(int year, std::size_t number);

}  // namespace mscso::cec
