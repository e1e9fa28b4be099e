// The logarithmic spiral that WOA, ROA and STOA share.
#pragma once

#include <cmath>

#include "operators/coordinates.hpp"

namespace mscso {

// exp(s) cos(2 pi s)
XSIMD_INLINE Floats spiral(Floats s) { return xsimd::exp(s) * cos_turns(s); }

// A whale's turn about the leader, with s uniform on (-1 - t/T, 1].
inline void spiral_in(Walls walls, const double* leader, const double* x, double elapsed,
                      Random& random, double* to) {
    const double s = 1 - (2 + elapsed) * random.uniform();
    const Block factor(spiral(Floats(static_cast<float>(s))));
    walls.fill(to, [&](std::size_t j) {
        const Block g = Block::load(leader + j);
        return fma(abs(g - Block::load(x + j)), factor, g);
    });
}

}  // namespace mscso
