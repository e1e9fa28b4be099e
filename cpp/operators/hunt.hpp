// One sand cat's move and walk: the equations of sand_cat.hpp with their random draws.
#pragma once

#include "operators/coordinates.hpp"
#include "operators/sand_cat.hpp"

namespace mscso {

// What a cat draws once for all its coordinates.
struct Sense {
    bool attacks;
    double range;

    // Eq. 2 and 3, from the general sensitivity range of Eq. 1.
    static Sense draw(Random& random, double general_range) {
        const std::uint64_t bits = random.next();
        const double transition = static_cast<std::int32_t>(bits >> 32) * 0x1p-31 * general_range;
        return {std::abs(transition) <= 1,
                static_cast<std::uint32_t>(bits) * 0x1p-32 * general_range};
    }
};

struct Cat {
    const double* x;
    double range;
    double* move;
    double* walk;
};

// Stands in for the Levy steps, or the triangle walk, when there is to be no walk.
struct NoWalk {};
struct TriangleWalk {};

// With a walk unless `Steps` is NoWalk. Otherwise it gives C times Levy steps.
template <class Steps>
XSIMD_INLINE void attack_prey(Walls walls, const double* prey, Cat cat, Stream& stream,
                              const Steps& steps) {
    constexpr bool kWalks = !std::is_same_v<Steps, NoWalk>;
    // A piece draws all its steps and then its other factors, so its size decides the bits.
    constexpr std::size_t kPiece = 64;
    VectorRandom random(stream);
    const auto range = static_cast<float>(cat.range);
    const auto write = [&](std::size_t j, Ints bits, Floats reach, Floats step) {
        const Block g = Block::load(prey + j), lower = Block::load(walls.lower + j),
                    upper = Block::load(walls.upper + j);
        const Block y = attack(g, Block::load(cat.x + j), uniform(bits), reach);
        clip(y, lower, upper).store(cat.move + j);
        if constexpr (kWalks) clip(levy_walk(g, y, step), lower, upper).store(cat.walk + j);
    };
    std::array<float, kPiece> drawn;
    for (std::size_t first = 0; first < walls.dim; first += kPiece) {
        const std::size_t count = std::min(kPiece, walls.dim - first);
        if constexpr (kWalks) {
            for (std::size_t k = 0; k < count; k += Block::size)
                steps.draw(random).store_unaligned(&drawn[k]);
        }
        std::size_t k = 0;
        for (; k + Block::size < count; k += 2 * Block::size) {
            Twin<Floats> step(0);
            if constexpr (kWalks) step = steps.to_steps(Twin<Floats>::load(&drawn[k]));
            const Ints low = random.bits(), high = random.bits();
            const Twin<Floats> reach =
                range * sin_pi_reduced(Twin(centred_uniform(low), centred_uniform(high)));
            write(first + k, low, reach.low, step.low);
            write(first + k + Block::size, high, reach.high, step.high);
        }
        if (k < count) {
            Floats step(0);
            if constexpr (kWalks) step = steps.to_steps(Floats::load_unaligned(&drawn[k]));
            const Ints bits = random.bits();
            write(first + k, bits, range * random_cosine(bits), step);
        }
    }
}

template <class Walk>
XSIMD_INLINE void search_for_prey(Walls walls, const double* prey, const Rows& agents, Cat cat,
                                  Stream& stream, Walk /*walk*/) {
    VectorRandom random(stream);
    gather_partners(agents, random, cat.move);
    const Block range(cat.range);
    for (std::size_t j = 0; j < walls.dim; j += Block::size) {
        const Block y = search(Block::load(cat.move + j), Block::load(cat.x + j),
                               uniform(random.bits()), range);
        walls.store_clipped(y, cat.move, j);
        if constexpr (!std::is_same_v<Walk, NoWalk>) {
            const Ints bits = random.bits();
            const Block g = Block::load(prey + j);
            walls.store_clipped(triangle_walk(g, y, uniform(bits), random_cosine(bits), range),
                                cat.walk, j);
        }
    }
}

}  // namespace mscso
