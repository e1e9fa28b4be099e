// The operators and samplers on plain arrays, so that tests can hold them against their equations.
#pragma once

#include <string>
#include <vector>

#include "simd/random.hpp"

namespace mscso {

using Numbers = std::vector<double>;

// The arguments come in the order of sand_cat.hpp, all of one length, a multiple of 16.
Numbers apply_operator(const std::string& name, const std::vector<Numbers>& arguments);

// The name is that of a sampler, or of a deck with "_deck" after it. `count` is a multiple of 16.
Numbers draw_samples(const std::string& name, std::size_t count, Random random, double levy_index);

}  // namespace mscso
