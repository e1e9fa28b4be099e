// The equations of Wu et al. (2022), on given draws. g is the best point so far, x the agent and
// r its sensitivity range; u is uniform on [0, 1).
#pragma once

#include "simd/block.hpp"

namespace mscso {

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
