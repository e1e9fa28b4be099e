// Modified Sand Cat Swarm Optimization (Wu et al. 2022). An iteration is two batches: each cat's
// move and walk, then the lens opposite of what it kept.
#include "algorithms/swarm.hpp"
#include "operators/hunt.hpp"
#include "simd/levy.hpp"

// With this GCC interleaves the long chains of a move. It would slow the other kernels down.
#if defined(__GNUC__) && !defined(__clang__) && XSIMD_WITH_AVX2 && !XSIMD_WITH_AVX512F
#define MSCSO_INTERLEAVED [[gnu::optimize("schedule-insns", "sched-pressure", "fp-contract=off")]]
#else
#define MSCSO_INTERLEAVED
#endif

namespace mscso {
namespace {

class Mscso final : public Swarm {
  public:
    explicit Mscso(const Setup& setup)
        : Swarm(setup, 2 * setup.agents),
          sensitivity_(setup.options.at("sensitivity")),
          levy_index_(setup.options.at("levy_index")),
          lens_factor_(setup.options.at("lens_factor")),
          levy_walk_(setup.options.at("levy_walk") != 0),
          triangle_walk_(setup.options.at("triangle_walk") != 0),
          lens_(setup.options.at("lens") != 0),
          greedy_option_(setup.options.at("greedy")),
          usual_steps_(setup.options.at("c")),
          any_steps_(levy_index_, setup.options.at("c")),
          senses_(setup.agents),
          first_row_(setup.agents + 1) {
        std::iota(first_row_.begin(), first_row_.end(), std::size_t{0});
    }

    bool start() override {
        const auto& scores = population_.scores;
        equalities_ = std::any_of(scores.begin(), scores.end(),
                                  [](const Score& score) { return score.mismatch > 0; });
        return false;
    }

    void plan(const Progress& progress) override {
        if (opposing_) {
            const double scheduled = std::pow(1 + std::sqrt(progress.next), 10);
            inverse_factor_ = 1 / (std::isnan(lens_factor_) ? scheduled : lens_factor_);
            return;
        }
        // Eq. 1. Its last steps are still too long to land in the thin band around an equality.
        const double left = 1 - progress.now;
        const double general_range = sensitivity_ * (equalities_ ? std::pow(left, 4) : left);
        Random random = random_;
        for (Sense& sense : senses_) sense = Sense::draw(random, general_range);
        random_ = random;
        if (levy_walk_ && triangle_walk_ && first_row_.back() == 2 * size()) return;
        for (std::size_t i = 0; i < size(); ++i) {
            first_row_[i + 1] =
                first_row_[i] + ((senses_[i].attacks ? levy_walk_ : triangle_walk_) ? 2 : 1);
        }
    }

    Batch batch() const override {
        return {size(), opposing_ ? size() : first_row_.back(), candidates_.data()};
    }

    Span propose(Span agents) override {
        if (opposing_) {
            oppose(agents);
            return agents;
        }
        if (!levy_walk_) {
            hunt(agents, NoWalk{});
        } else if (levy_index_ == 1.5) {
            hunt(agents, usual_steps_);
        } else {
            hunt(agents, any_steps_);
        }
        return {first_row_[agents.first], first_row_[agents.last]};
    }

    bool accept(const Score* scores) override {
        const auto move_or_walk = [scores, first_row = first_row_.data()](std::size_t i) {
            const std::size_t move = first_row[i], walk = first_row[i + 1] - 1;
            return move + (scores[walk] < scores[move] ? 1 : 0);
        };
        if (opposing_) {
            keep_better(scores, [](std::size_t i) { return i; });
        } else if (is_greedy()) {
            keep_better(scores, move_or_walk);
        } else {
            for (std::size_t i = 0, count = size(); i < count; ++i) {
                const std::size_t row = move_or_walk(i);
                population_.replace(i, candidates_[row], scores[row]);
            }
        }
        opposing_ = lens_ && !opposing_;
        if (!opposing_) leader_.offer(population_);
        return !opposing_;
    }

    std::size_t evaluations_per_iteration() const override {
        return size() * (1 + (levy_walk_ ? 1 : 0) + (lens_ ? 1 : 0));
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        fields.field("equalities", equalities_);
        fields.field("opposing", opposing_);
        fields.indices("first_row", first_row_, 2 * size());
        for (std::size_t i = 0; i < size(); ++i) {
            fields.require(first_row_[i] < first_row_[i + 1], "first_row");
        }
    }

  private:
    // The paper's text lets a cat stay where it is, but its tables come from cats that always
    // move. Those cannot hold on to an equality.
    bool is_greedy() const {
        return std::isnan(greedy_option_) ? equalities_ : greedy_option_ != 0;
    }

    template <class Steps>
    [[gnu::flatten]] MSCSO_INTERLEAVED void hunt(Span agents, Steps steps) {
        const Walls walls(box_);
        const double* prey = leader_.point();
        // Local, as the vector stores would force members to be loaded again.
        const double* const* points = population_.points.data();
        double* const* rows = &candidates_[0];
        const std::size_t* first_row = first_row_.data();
        const Sense* senses = senses_.data();
        Stream* streams = streams_.data();
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const Cat cat{points[i], senses[i].range, rows[first_row[i]],
                          rows[first_row[i + 1] - 1]};
            Stream& stream = streams[i];
            if (senses[i].attacks) {
                attack_prey(walls, prey, cat, stream, steps);
            } else if (triangle_walk_) {
                search_for_prey(walls, prey, population_.points, cat, stream, TriangleWalk{});
            } else {
                search_for_prey(walls, prey, population_.points, cat, stream, NoWalk{});
            }
        }
    }

    void oppose(Span agents) {
        const Walls walls(box_);
        const double* centre = box_.centre();
        const Block inverse_factor(inverse_factor_);
        const double* const* points = population_.points.data();
        double* const* rows = &candidates_[0];
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const double* x = points[i];
            walls.fill(rows[i], [&](std::size_t j) {
                return lens_opposite(Block::load(centre + j), Block::load(x + j), inverse_factor);
            });
        }
    }

    double sensitivity_;
    double levy_index_, lens_factor_;
    bool levy_walk_, triangle_walk_, lens_;
    double greedy_option_;
    LevyThreeHalves usual_steps_;
    Levy any_steps_;

    bool equalities_ = false, opposing_ = false;
    double inverse_factor_ = 1;
    std::vector<Sense> senses_;
    std::vector<std::size_t> first_row_;  // of each cat: one row for its move, one if it walks
};

}  // namespace

Method mscso_method() {
    return {"mscso",
            "Modified Sand Cat Swarm Optimization",
            make<Mscso>,
            {{"sensitivity", 2, 0, 1e6},
             {"c", 0.35, 0, 1e6},
             {"levy_index", 1.5, 0.3, 1.99},
             {"lens_factor", std::nan(""), 1e-6, 1e300},
             {"levy_walk", 1, 0, 1, true},
             {"triangle_walk", 1, 0, 1, true},
             {"lens", 1, 0, 1, true},
             {"greedy", std::nan(""), 0, 1, true}}};
}

}  // namespace mscso
