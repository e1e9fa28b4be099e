// Whale Optimization Algorithm (Mirjalili and Lewis 2016), as its authors' program behaves.
#include "algorithms/swarm.hpp"
#include "operators/spiral.hpp"

namespace mscso {
namespace {

class Woa final : public Swarm {
  public:
    using Swarm::Swarm;

    bool start() override { return true; }
    void plan(const Progress& progress) override { elapsed_ = previous(progress); }

    Span propose(Span agents) override {
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            Random& random = streams_[i].scalar;
            if (random.coin()) {
                encircle(i);
            } else {
                spiral_in(Walls(box_), leader_.point(), population_.points[i], elapsed_, random,
                          candidates_[i]);
            }
        }
        return agents;
    }

  private:
    // About the leader, or about random whales while |A| is at least 1.
    void encircle(std::size_t i) {
        Stream& stream = streams_[i];
        const double a = 2 * (1 - elapsed_) * stream.scalar.symmetric();
        const double c = 2 * stream.scalar.uniform();
        const double* target = leader_.point();
        if (std::abs(a) >= 1) {
            VectorRandom random(stream);
            gather_partners(population_.points, random, candidates_[i]);
            target = candidates_[i];
        }
        const double* x = population_.points[i];
        Walls(box_).fill(candidates_[i], [&](std::size_t j) {
            const Block centre = Block::load(target + j);
            return fnma(a, abs(fms(c, centre, Block::load(x + j))), centre);
        });
    }

    double elapsed_ = 0;
};

}  // namespace

Method woa_method() { return {"woa", "Whale Optimization Algorithm", make<Woa>}; }

}  // namespace mscso
