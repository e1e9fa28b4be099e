// Loops over an agent's coordinates.
#pragma once

#include <array>

#include "core/box.hpp"
#include "core/population.hpp"
#include "simd/block.hpp"
#include "simd/samplers.hpp"

namespace mscso {

// A local copy of the box's addresses. Vector stores may alias anything, so without it every
// store would force them to be loaded again.
struct Walls {
    const double *lower, *upper;
    std::size_t dim;

    explicit Walls(const Box& box) : lower(box.lower()), upper(box.upper()), dim(box.dim()) {}

    XSIMD_INLINE void store_clipped(Block x, double* row, std::size_t j) const {
        clip(x, Block::load(lower + j), Block::load(upper + j)).store(row + j);
    }

    // row = clip(move(j)), a block at a time.
    template <class Move>
    XSIMD_INLINE void fill(double* row, Move move) const {
        for (std::size_t j = 0; j < dim; j += Block::size) store_clipped(move(j), row, j);
    }
};

// Each term is divided first, so that the sum cannot overflow.
[[gnu::noinline]] inline void find_mean(const Population& agents, double* centre) {
    const Block share(1 / static_cast<double>(agents.size));
    for (std::size_t j = 0; j < agents.points.dim(); j += Block::size) {
        Block total(0.0);
        for (std::size_t i = 0; i < agents.size; ++i)
            total = total + share * Block::load(agents.points[i] + j);
        total.store(centre + j);
    }
}

// Takes each coordinate from an agent drawn for that coordinate alone.
XSIMD_INLINE void gather_partners(const Rows& agents, VectorRandom& random, double* row) {
    const double* const* points = agents.data();
    const std::size_t count = agents.size(), dim = agents.dim();
    constexpr std::size_t kPiece = 64;
    std::array<std::uint32_t, kPiece> bits;
    for (std::size_t first = 0; first < dim; first += kPiece) {
        const std::size_t size = std::min(kPiece, dim - first);
        for (std::size_t k = 0; k < size; k += Block::size) {
            xsimd::bitwise_cast<std::uint32_t>(random.bits()).store_unaligned(&bits[k]);
        }
        for (std::size_t k = 0, j = first; k < size; ++k, ++j) {
            row[j] = points[scale_index(bits[k], count)][j];
        }
    }
}

}  // namespace mscso
