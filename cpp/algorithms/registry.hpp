#pragma once

#include "core/strategy.hpp"

namespace mscso {

// Those for one objective, and those for several.
const std::vector<Method>& methods();
std::vector<Method> pareto_methods();

}  // namespace mscso
