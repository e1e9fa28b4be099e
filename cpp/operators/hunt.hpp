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

// `steps.draw(random, count, to)` gives C times Levy steps. The factors of a strip are made in
// short loops before they are used: as one long chain they would leave the processor waiting.
template <class Steps>
XSIMD_INLINE void attack_prey(Walls walls, const double* prey, Cat cat, Stream& stream,
                              const Steps& steps) {
    constexpr bool kWalks = !std::is_same_v<Steps, NoWalk>;
    Strip u, reach, step;
    VectorRandom random(stream);
    const Floats range(static_cast<float>(cat.range));
    for (std::size_t first = 0; first < walls.dim; first += Strip::kSize) {
        const std::size_t count = std::min(Strip::kSize, walls.dim - first);
        if constexpr (kWalks) steps.draw(random, count, step);
        for (std::size_t k = 0; k < count; k += Block::kSize) {
            const Ints bits = random.bits();
            u.put(k, uniform(bits));
            reach.put(k, range * random_cosine(bits));
        }
        for (std::size_t k = 0, j = first; k < count; k += Block::kSize, j += Block::kSize) {
            const Block g = Block::load(prey + j);
            const Block y = attack(g, Block::load(cat.x + j), u.block(k), reach.block(k));
            walls.store_clipped(y, cat.move, j);
            if constexpr (kWalks) walls.store_clipped(levy_walk(g, y, step.block(k)), cat.walk, j);
        }
    }
}

template <class Walk>
XSIMD_INLINE void search_for_prey(Walls walls, const double* prey, const Rows& agents, Cat cat,
                                  Stream& stream, Walk /*walk*/) {
    VectorRandom random(stream);
    gather_partners(agents, random, cat.move);
    const Block range(cat.range);
    for (std::size_t j = 0; j < walls.dim; j += Block::kSize) {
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
