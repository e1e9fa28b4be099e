#pragma once

#include "simd/twin.hpp"

namespace mscso {

// As many coordinates, in double precision, as one vector holds single-precision draws.
using Block = Twin<Vec>;

// a < b ? yes : no
XSIMD_INLINE Block if_less(Block a, Block b, Block yes, Block no) {
    return {xsimd::select(a.low < b.low, yes.low, no.low),
            xsimd::select(a.high < b.high, yes.high, no.high)};
}

XSIMD_INLINE Block clip(Block x, Block lower, Block upper) {
    return {clip(x.low, lower.low, upper.low), clip(x.high, lower.high, upper.high)};
}

}  // namespace mscso
