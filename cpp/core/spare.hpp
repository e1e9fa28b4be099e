#pragma once

#include "core/box.hpp"
#include "core/population.hpp"

namespace mscso {

// A position for a worker that the strategy has no point for: a step of differential evolution
// (current-to-best/1/bin) on the strategy's population, a step from the best position at a random
// scale, or now and then a uniform one. Without a `best` it is always uniform.
inline void make_spare(const Box& box, const Population& population, const double* best,
                       Random& random, double* position) {
    constexpr double kUniformShare = 0.1, kEvolvedShare = 0.55, kDecades = 3.5, kWidest = 0.3;
    const double kind = best == nullptr ? 0 : random.uniform();
    const std::size_t dim = box.dim(), forced = random.index(dim);
    const double crossover = random.coin() ? 0.9 : std::min(0.5, 1 / static_cast<double>(dim));
    const auto changes = [&](std::size_t j) { return j == forced || random.uniform() < crossover; };

    if (kind < kUniformShare) {
        for (std::size_t j = 0; j < dim; ++j) position[j] = box.at_fraction(j, random.uniform());
    } else if (kind < kUniformShare + kEvolvedShare && population.size > 2) {
        const std::size_t first = random.index(population.size);
        const double* x = population.points[random.index(population.size)];
        const double* plus = population.points[first];
        const double* minus = population.points[random.index_except(population.size, first)];
        const double f = 0.3 + 0.6 * random.uniform();
        for (std::size_t j = 0; j < dim; ++j) {
            const double mutant = x[j] + f * (best[j] - x[j]) + f * (plus[j] - minus[j]);
            position[j] = changes(j) ? box.clip(j, mutant) : x[j];
        }
    } else {
        const double scale = kWidest * std::pow(10, -kDecades * random.uniform());
        for (std::size_t j = 0; j < dim; ++j) {
            const double step = changes(j) ? scale * box.width(j) * random.normal() : 0;
            position[j] = box.clip(j, best[j] + step);
        }
    }
}

// Whether a point that differs from this one in one variable passes the test, which is then left in
// `point`. Random points hardly ever reach the end of a long chain of conditions, but such steps
// do.
template <class Test>
bool find_neighbour(const Box& box, const double* known, Random& random, double* point,
                    Test passes) {
    std::vector<double> position(box.dim());
    box.locate(known, position.data());
    for (std::size_t j = 0; j < box.dim(); ++j) {
        const Steps* axis = box.steps_of(j);
        const double own = position[j];
        for (const double way : {-1, 1}) {
            position[j] = axis != nullptr ? box.clip(j, axis->position(axis->index(own) + way))
                                          : box.at_fraction(j, random.uniform());
            box.snap(position.data(), point);
            if (passes(point)) return true;
        }
        position[j] = own;
    }
    return false;
}

}  // namespace mscso
