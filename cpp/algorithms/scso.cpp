// Sand Cat Swarm Optimization (Seyyedabbasi and Kiani 2022), in the equations of Wu et al. (2022).
#include "algorithms/swarm.hpp"
#include "operators/sand_cat.hpp"

namespace mscso {
namespace {

class Scso final : public Swarm {
  public:
    explicit Scso(const Setup& setup)
        : Swarm(setup), sensitivity_(setup.options.at("sensitivity")) {}

    void plan(const Progress& progress) override {
        general_range_ = sensitivity_ * (1 - progress.now);  // Eq. 1
    }

    [[gnu::flatten]] Span propose(Span agents) override {
        const Walls walls(box_);
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const Sense sense = Sense::of(streams_[i].scalar.next(), general_range_);
            const double* x = population_.points[i];
            double* move = candidates_[i];
            VectorRandom random(streams_[i]);
            if (sense.attacks) {
                attack_prey(walls, x, static_cast<float>(sense.range), random, move);
            } else {
                gather_partners(population_.points, random, move);
                walls.fill(move, [&](std::size_t j) {
                    return search(Block::load(move + j), Block::load(x + j), uniform(random.bits()),
                                  sense.range);
                });
            }
        }
        return agents;
    }

  private:
    // Two blocks at a time, so that one's cosines need not wait for the other's.
    void attack_prey(Walls walls, const double* x, float range, VectorRandom& random,
                     double* move) const {
        const double* prey = leader_.point();
        const auto write = [&](std::size_t j, Ints bits, Floats reach) {
            const Block y = attack(Block::load(prey + j), Block::load(x + j), uniform(bits), reach);
            walls.store_clipped(y, move, j);
        };
        std::size_t j = 0;
        for (; j + Block::size < walls.dim; j += 2 * Block::size) {
            const Ints low = random.bits(), high = random.bits();
            const Twin<Floats> reach =
                range * sin_pi_reduced(Twin(centred_uniform(low), centred_uniform(high)));
            write(j, low, reach.low);
            write(j + Block::size, high, reach.high);
        }
        if (j < walls.dim) {
            const Ints bits = random.bits();
            write(j, bits, range * random_cosine(bits));
        }
    }

    double sensitivity_;
    double general_range_ = 0;
};

}  // namespace

Method scso_method() {
    return {"scso", "Sand Cat Swarm Optimization", make<Scso>, {{"sensitivity", 2, 0, 1e6}}};
}

}  // namespace mscso
