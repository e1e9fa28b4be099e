// Harris Hawks Optimization (Heidari et al. 2019). An iteration is a move for every hawk, then a
// batch of Levy dives for those whose first dive failed, if there are any.
#include "algorithms/swarm.hpp"
#include "simd/levy.hpp"

namespace mscso {
namespace {

class Hho final : public Swarm {
  public:
    explicit Hho(const Setup& setup)
        : Swarm(setup),
          mean_(1, setup.box.dim()),
          second_dives_(setup.agents, setup.box.dim()),
          diving_(setup.agents),
          missed_(setup.agents) {}

    bool start() override { return true; }

    void plan(const Progress& progress) override {
        if (misses_ > 0) return;
        energy_ = 2 * (1 - previous(progress));
        find_mean(population_, mean_[0]);
    }

    Batch batch() const override {
        return misses_ > 0 ? Batch{misses_, misses_, second_dives_.data()} : Swarm::batch();
    }

    Span propose(Span agents) override {
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            if (misses_ > 0) {
                dive_again(i);
            } else {
                move(i);
            }
        }
        return agents;
    }

    bool accept(const Score* scores) override {
        if (misses_ > 0) {
            for (std::size_t k = 0; k < misses_; ++k)
                population_.replace_if_better(missed_[k], second_dives_[k], scores[k]);
            misses_ = 0;
        } else {
            for (std::size_t i = 0; i < size(); ++i) {
                if (diving_[i] == 0) {
                    population_.replace(i, candidates_[i], scores[i]);
                } else if (!population_.replace_if_better(i, candidates_[i], scores[i])) {
                    missed_[misses_++] = i;
                }
            }
        }
        leader_.offer(population_);
        return misses_ == 0;
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        fields.field("second_dives", second_dives_);
        fields.indices("diving", diving_, 1);
        fields.indices("missed", missed_, size() - 1);
        fields.bounded("misses", misses_, 0, size());
    }

  private:
    void move(std::size_t i) {
        Random& random = streams_[i].scalar;
        const double* x = population_.points[i];
        const double energy = energy_ * random.symmetric(), jump = 2 * random.uniform();
        const bool soft = std::abs(energy) >= 0.5, heads = random.coin();
        diving_[i] = std::abs(energy) < 1 && heads ? 1 : 0;
        if (std::abs(energy) >= 1) {
            if (heads) {
                const double* other = population_.points[random.index(size())];
                perch_by(i, other, x, random.uniform(), jump);
            } else {
                perch_at_random(i);
            }
        } else if (heads) {
            besiege(i, soft ? x : mean_[0], energy, jump, 0);  // Eq. 7 and 12
        } else if (soft) {
            besiege(i, x, energy, jump, 1);  // Eq. 4
        } else {
            besiege(i, x, energy, 1, 0);  // Eq. 6
        }
    }

    // Eq. 1, by another hawk.
    void perch_by(std::size_t i, const double* other, const double* x, double step, double pull) {
        Walls(box_).fill(candidates_[i], [&](std::size_t j) {
            const Block perch = Block::load(other + j);
            return fnma(step, abs(fnma(pull, Block::load(x + j), perch)), perch);
        });
    }

    // Eq. 1, by the rabbit and the flock's mean.
    void perch_at_random(std::size_t i) {
        const double step = streams_[i].scalar.uniform(), share = streams_[i].scalar.uniform();
        const Walls walls(box_);
        walls.fill(candidates_[i], [&](std::size_t j) {
            const Block low = Block::load(walls.lower + j);
            const Block spot = fma(share, Block::load(walls.upper + j) - low, low);
            return fnma(step, spot, Block::load(leader_.point() + j) - Block::load(mean_[0] + j));
        });
    }

    // rabbit - back x - E |J rabbit - x|
    void besiege(std::size_t i, const double* from, double energy, double jump, double back) {
        Walls(box_).fill(candidates_[i], [&](std::size_t j) {
            const Block rabbit = Block::load(leader_.point() + j), x = Block::load(from + j);
            return fnma(energy, abs(fms(jump, rabbit, x)), fnma(back, x, rabbit));
        });
    }

    // Eq. 8 and 9.
    void dive_again(std::size_t k) {
        const LevyThreeHalves levy(0.01);
        const double* first_dive = candidates_[missed_[k]];
        VectorRandom random(streams_[k]);
        Walls(box_).fill(second_dives_[k], [&](std::size_t j) {
            const Floats steps = levy(random);
            return Block::load(first_dive + j) + steps * uniform(random.bits());
        });
    }

    Rows mean_, second_dives_;
    std::vector<std::size_t> diving_, missed_;
    std::size_t misses_ = 0;
    double energy_ = 0;
};

}  // namespace

Method hho_method() { return {"hho", "Harris Hawks Optimization", make<Hho>}; }

}  // namespace mscso
