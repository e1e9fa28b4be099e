#pragma once

#include "core/strategy.hpp"

namespace mscso {

// Those for one objective, and those for several.
const std::vector<Method>& methods();
std::vector<Method> pareto_methods();

// Throws std::invalid_argument for an unknown name.
const Method& find_method(const std::string& name);

}  // namespace mscso
