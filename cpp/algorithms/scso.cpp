// Sand Cat Swarm Optimization (Seyyedabbasi and Kiani 2022), in the equations of Wu et al. (2022).
#include "algorithms/swarm.hpp"
#include "operators/hunt.hpp"

namespace mscso {
namespace {

class Scso final : public Swarm {
  public:
    explicit Scso(const Setup& setup)
        : Swarm(setup), sensitivity_(setup.options.at("sensitivity")) {}

    void plan(const Progress& progress) override {
        general_range_ = sensitivity_ * (1 - progress.now);  // Eq. 1
    }

    Span propose(Span agents) override {
        const Walls walls(box_);
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const Sense sense = Sense::draw(streams_[i].scalar, general_range_);
            const Cat cat{population_.points[i], sense.range, candidates_[i], nullptr};
            if (sense.attacks) {
                attack_prey(walls, leader_.point(), cat, streams_[i], NoWalk{});
            } else {
                search_for_prey(walls, leader_.point(), population_.points, cat, streams_[i],
                                NoWalk{});
            }
        }
        return agents;
    }

  private:
    double sensitivity_;
    double general_range_ = 0;
};

}  // namespace

Method scso_method() {
    return {"scso", "Sand Cat Swarm Optimization", make<Scso>, {{"sensitivity", 2, 0, 1e6}}};
}

}  // namespace mscso
