// MSCSO's three additions in forms that depend on neither the origin nor the scale, as extra
// mutations for differential evolution. They are off by default: docs/methods.md has the ablation.
#pragma once

#include "operators/coordinates.hpp"
#include "operators/sand_cat.hpp"
#include "simd/levy.hpp"

namespace mscso {

struct Walks {
    // Each walk that is on makes one trial in this many.
    static constexpr std::size_t kTrialsPerWalk = 20;

    struct Scene {
        const double *x, *prey, *centre;  // the centre is the population's
        double elapsed;
    };

    bool levy = false, triangle = false, lens = false;

    bool any() const { return levy || triangle || lens; }

    // Returns whether a walk was drawn, and has filled `trial`.
    bool try_one(Walls walls, const Scene& scene, Stream& stream, double* trial) const {
        const std::size_t kind = stream.scalar.index(kTrialsPerWalk);
        VectorRandom random(stream);
        if (kind == 0 && levy) {
            walls.fill(trial, [&](std::size_t j) {
                return levy_walk(Block::load(scene.prey + j), Block::load(scene.x + j),
                                 LevyThreeHalves(0.35)(random));
            });
        } else if (kind == 1 && triangle) {
            // The triangle's third side itself, where Eq. 11 has its square.
            const auto range = static_cast<float>(stream.scalar.uniform());
            walls.fill(trial, [&](std::size_t j) {
                const Ints bits = random.bits();
                const Floats squared = triangle_shape(uniform(bits), random_cosine(bits));
                const Block g = Block::load(scene.prey + j);
                return fma(g - Block::load(scene.x + j), xsimd::sqrt(xsimd::abs(squared)) * range,
                           g);
            });
        } else if (kind == 2 && lens) {
            const Block inverse_factor(1 / (1 + std::sqrt(scene.elapsed)));
            walls.fill(trial, [&](std::size_t j) {
                return lens_opposite(Block::load(scene.centre + j), Block::load(scene.x + j),
                                     inverse_factor);
            });
        } else {
            return false;
        }
        return true;
    }
};

}  // namespace mscso
