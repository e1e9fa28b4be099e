// The built-in objectives. An unknown name or a wrong size throws std::invalid_argument.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/objective.hpp"

namespace mscso {

using ObjectivePtr = std::shared_ptr<Objective>;

// F1 to F13.
ObjectivePtr make_scalable(const std::string& name, std::size_t dim);
// F14 to F23.
ObjectivePtr make_fixed(const std::string& name);
ObjectivePtr make_engineering(const std::string& name);
// Those of several objectives.
ObjectivePtr make_several(const std::string& name, std::size_t dim, std::size_t objectives);

// The function with its optimum moved from `from` to `to`. Beyond `reach` of the origin the
// original is continued by a bowl, for functions that fall lower outside their box.
ObjectivePtr make_moved(ObjectivePtr original, std::vector<double> from, std::vector<double> to,
                        double reach);

// One row, matrix and permutation (from 0) per member of a composition; otherwise one of each.
struct CecData {
    std::vector<double> shifts, rotations;
    std::vector<std::size_t> permutations;
};
ObjectivePtr make_cec(int year, std::size_t number, std::size_t dim, const CecData& data);

// A user's C function that returns a double, given a size, a point and perhaps a data pointer.
struct CompiledFunction {
    std::uintptr_t address;
    bool size_first, wide_size, takes_data;
    std::uintptr_t data;
};
ObjectivePtr make_compiled(const CompiledFunction& function, std::size_t dim);

}  // namespace mscso
