// A square of kLanes vectors, and the ways from a vector per point to a lane per point.
#pragma once

#include <array>

#include "simd/vector.hpp"

namespace mscso {

using Tile = std::array<Vec, kLanes>;

// Takes runs of kDistance lanes from two vectors in turn, skipping every other run.
template <std::size_t kDistance, std::size_t kOffset>
struct Interleave {
    static constexpr std::uint64_t get(std::size_t lane, std::size_t lanes) {
        return kOffset + ((lane & kDistance) == 0 ? lane : lanes + lane - kDistance);
    }
};

template <std::size_t kDistance>
XSIMD_INLINE std::array<Vec, 2> interleave(Vec a, Vec b) {
    using Low = Interleave<kDistance, 0>;
    using High = Interleave<kDistance, kDistance>;
    return {xsimd::shuffle(a, b, xsimd::make_batch_constant<std::uint64_t, Low>()),
            xsimd::shuffle(a, b, xsimd::make_batch_constant<std::uint64_t, High>())};
}

// xsimd's own goes through memory on AVX-512.
template <std::size_t kDistance = 1>
XSIMD_INLINE void transpose(Tile& tile) {
    if constexpr (kDistance < kLanes) {
        for (std::size_t k = 0; k < kLanes; ++k) {
            if ((k & kDistance) != 0) continue;
            const auto pair = interleave<kDistance>(tile[k], tile[k + kDistance]);
            tile[k] = pair[0];
            tile[k + kDistance] = pair[1];
        }
        transpose<2 * kDistance>(tile);
    }
}

// Lane k of the result combines the lanes of tile[k], in the same order for every k.
template <std::size_t kDistance = 1, class Combine>
XSIMD_INLINE Vec reduce_each(Tile& tile, Combine combine) {
    if constexpr (kDistance < kLanes) {
        for (std::size_t k = 0; k < kLanes; k += 2 * kDistance) {
            const auto pair = interleave<kDistance>(tile[k], tile[k + kDistance]);
            tile[k] = combine(pair[0], pair[1]);
        }
        return reduce_each<2 * kDistance>(tile, combine);
    } else {
        return tile[0];
    }
}

}  // namespace mscso
