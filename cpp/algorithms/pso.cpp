// Particle swarm optimization (Kennedy and Eberhart 1995) with a global best and the falling
// inertia of Shi and Eberhart (1998). The population is the particles' personal bests.
#include "algorithms/swarm.hpp"

namespace mscso {
namespace {

class Pso final : public Swarm {
  public:
    explicit Pso(const Setup& setup)
        : Swarm(setup),
          first_inertia_(setup.options.at("first_inertia")),
          last_inertia_(setup.options.at("last_inertia")),
          cognitive_(static_cast<float>(setup.options.at("cognitive"))),
          social_(static_cast<float>(setup.options.at("social"))),
          max_speed_(setup.options.at("max_speed")),
          velocities_(setup.agents, setup.box.dim()) {}

    bool start() override {
        for (std::size_t i = 0; i < size(); ++i) candidates_.assign(i, population_.points[i]);
        return true;
    }

    void plan(const Progress& progress) override {
        inertia_ = first_inertia_ + (last_inertia_ - first_inertia_) * previous(progress);
    }

    Span propose(Span agents) override {
        const Walls walls(box_);
        const double* leader = leader_.point();
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            VectorRandom random(streams_[i]);
            const double* own_best = population_.points[i];
            double *position = candidates_[i], *velocity = velocities_[i];
            walls.fill(position, [&](std::size_t j) {
                const Ints bits = random.bits();
                const Block x = Block::load(position + j);
                Block v = inertia_ * Block::load(velocity + j);
                v = fma(uniform(bits) * cognitive_, Block::load(own_best + j) - x, v);
                v = fma((centred_uniform(bits) + 0.5F) * social_, Block::load(leader + j) - x, v);
                const Block limit =
                    max_speed_ * (Block::load(walls.upper + j) - Block::load(walls.lower + j));
                v = clip(v, 0.0 - limit, limit);
                v.store(velocity + j);
                return x + v;
            });
        }
        return agents;
    }

    bool accept(const Score* scores) override {
        for (std::size_t i = 0; i < size(); ++i)
            population_.copy_in_if_better(i, candidates_[i], scores[i]);
        leader_.offer(population_);
        return true;
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        fields.field("velocities", velocities_);
    }

  private:
    double first_inertia_, last_inertia_;
    float cognitive_, social_;
    double max_speed_, inertia_ = 0;
    Rows velocities_;
};

}  // namespace

Method pso_method() {
    return {"pso",
            "Particle swarm optimization",
            make<Pso>,
            {{"first_inertia", 0.9, 0, 2},
             {"last_inertia", 0.4, 0, 2},
             {"cognitive", 2, 0, 10},
             {"social", 2, 0, 10},
             {"max_speed", 0.2, 1e-9, 1}}};
}

}  // namespace mscso
