// Sine Cosine Algorithm (Mirjalili 2016).
#include "algorithms/swarm.hpp"

namespace mscso {
namespace {

class Sca final : public Swarm {
  public:
    using Swarm::Swarm;

    bool start() override { return true; }
    void plan(const Progress& progress) override {
        amplitude_ = static_cast<float>(2 * (1 - progress.next));
    }

    // The sine and the cosine of a uniform angle have one distribution, so no coin is tossed.
    Span propose(Span agents) override {
        const Walls walls(box_);
        const double* leader = leader_.point();
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            VectorRandom random(streams_[i]);
            const double* agent = population_.points[i];
            walls.fill(candidates_[i], [&](std::size_t j) {
                const Ints bits = random.bits();
                const Block x = Block::load(agent + j);
                const Block distance = abs(fms(uniform(bits) * 2.0F, Block::load(leader + j), x));
                return fma(random_cosine(bits) * amplitude_, distance, x);
            });
        }
        return agents;
    }

  private:
    float amplitude_ = 0;
};

}  // namespace

Method sca_method() { return {"sca", "Sine Cosine Algorithm", make<Sca>}; }

}  // namespace mscso
