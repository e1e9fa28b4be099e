// Sooty Tern Optimization Algorithm (Dhiman and Kaur 2019), as its authors' program behaves.
#include "algorithms/swarm.hpp"
#include "operators/spiral.hpp"

namespace mscso {
namespace {

class Stoa final : public Swarm {
  public:
    using Swarm::Swarm;

    bool start() override { return true; }
    void plan(const Progress& progress) override {
        a_ = static_cast<float>(2 * (1 - previous(progress)));
    }

    Span propose(Span agents) override {
        const Walls walls(box_);
        const double* leader = leader_.point();
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            VectorRandom random(streams_[i]);
            const double* agent = population_.points[i];
            walls.fill(candidates_[i], [&](std::size_t j) {
                const Ints bits = random.bits();
                const Block g = Block::load(leader + j), x = Block::load(agent + j);
                const Floats s = 1.0F + (a_ - 1) * (centred_uniform(bits) + 0.5F);
                return fma(fnma(uniform(bits), g - x, x), a_ * spiral(s), g);
            });
        }
        return agents;
    }

  private:
    float a_ = 0;
};

}  // namespace

Method stoa_method() { return {"stoa", "Sooty Tern Optimization Algorithm", make<Stoa>}; }

}  // namespace mscso
