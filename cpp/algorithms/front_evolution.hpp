#pragma once

#include "core/strategy.hpp"

namespace mscso {

// The fewest children of a generation, if there are as many agents.
inline constexpr std::size_t kLeastBrood = 10;

std::unique_ptr<Strategy> make_front_evolution(const Setup& setup);

}  // namespace mscso
