// The tests of the C++ that need no Python, so that they also run under an emulator.
#pragma once

#include <string>

#include "simd/random.hpp"

namespace mscso::checks {

void expect(bool holds, const std::string& what);

inline Random generator() {
    return {{0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb, 1}};
}

void check_kernels();
void check_ranking();
void check_numerics();
void check_fits();
void check_radius();

}  // namespace mscso::checks
