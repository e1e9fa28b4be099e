// The equations of Wu et al. (2022), on given draws. g is the best point so far, x the agent and
// r its sensitivity range; u is uniform on [0, 1).
#pragma once

#include <cmath>
#include <cstdint>

#include "simd/block.hpp"

namespace mscso {

// What a cat draws once for all its coordinates: Eq. 2 and 3, from the general range of Eq. 1.
struct Sense {
    bool attacks;
    double range;

    static Sense of(std::uint64_t word, double general_range) {
        const double transition = static_cast<std::int32_t>(word >> 32) * 0x1p-31 * general_range;
        return {std::abs(transition) <= 1,
                static_cast<std::uint32_t>(word) * 0x1p-32 * general_range};
    }
};

// Eq. 5 and 6.
XSIMD_INLINE Block attack(Block g, Block x, Block u, Block r_cos_alpha) {
    return fnma(r_cos_alpha, abs(fms(u, g, x)), g);
}

// Eq. 4.
XSIMD_INLINE Block search(Block partner, Block x, Block u, Block r) {
    return r * fnma(u, x, partner);
}

// Eq. 13, from the attack's result y.
XSIMD_INLINE Block levy_walk(Block g, Block y, Block c_levy) { return fma(g - y, c_levy, g); }

// With L2 = u L1, the law of cosines in Eq. 11 is L1^2 times this. So factored, it cannot become
// infinity minus infinity.
XSIMD_INLINE Floats triangle_shape(Floats u, Floats cos_beta) {
    return xsimd::fma(u, xsimd::fnma(Floats(2), cos_beta, u), Floats(1));
}

// Eq. 8 to 12, from the search's result y.
XSIMD_INLINE Block triangle_walk(Block g, Block y, Floats u, Floats cos_beta, Block r) {
    const Block side = g - y;
    return fma(side * side, r * Block(triangle_shape(u, cos_beta)), g);
}

// Eq. 15.
XSIMD_INLINE Block lens_opposite(Block centre, Block x, Block inverse_factor) {
    return fma(centre - x, inverse_factor, centre);
}

}  // namespace mscso
