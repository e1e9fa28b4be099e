// Modified Sand Cat Swarm Optimization (Wu et al. 2022). An iteration is two batches: each cat's
// move and walk, then the lens opposite of what it kept.
#include <cstring>

#include "algorithms/swarm.hpp"
#include "operators/sand_cat.hpp"
#include "simd/deck.hpp"

namespace mscso {
namespace {

struct Draw {
    Sense sense;
    std::uint64_t cuts;  // the seed of the cat's cuts of the decks
};

// Calls `use(j, u, cosine, third)` for each block of a cat's coordinates, with its cards.
template <class Use>
XSIMD_INLINE void deal(std::uint64_t cuts, std::size_t dim, Deck::Cards uniforms,
                       Deck::Cards cosines, Deck::Cards thirds, Use use) {
    std::size_t j = 0;
    do {
        const std::uint64_t word = scramble(cuts + j);
        const float *u = uniforms.cut(word, 0), *cosine = cosines.cut(word, 1),
                    *third = thirds.cut(word, 2);
        const std::size_t first = j, last = std::min(j + Deck::kHand, dim);
        do {
            use(j, u + (j - first), cosine + (j - first), third + (j - first));
        } while ((j += Block::size) < last);
    } while (j < dim);
}

// Whether all variables have the same bounds, and 0 lies between them, as the rows' padding does.
bool is_cube_about_zero(const Box& box) {
    const auto is_even = [&](const double* side) {
        return std::memcmp(side, side + 1, (box.dim() - 1) * sizeof(double)) == 0;
    };
    return box.lower()[0] <= 0 && 0 <= box.upper()[0] && is_even(box.lower()) &&
           is_even(box.upper());
}

class Mscso final : public Swarm {
  public:
    explicit Mscso(const Setup& setup)
        : Swarm(setup, 2 * setup.agents),
          sensitivity_(setup.options.at("sensitivity")),
          c_(setup.options.at("c")),
          lens_factor_(setup.options.at("lens_factor")),
          levy_walk_(setup.options.at("levy_walk") != 0),
          triangle_walk_(setup.options.at("triangle_walk") != 0),
          lens_(setup.options.at("lens") != 0),
          greedy_option_(setup.options.at("greedy")),
          steps_(levy_deck(setup.options.at("levy_index"), random_)),
          draws_(setup.agents),
          first_row_(all_indices(setup.agents + 1)) {}

    bool start() override {
        const auto& scores = population_.scores;
        equalities_ = std::any_of(scores.begin(), scores.end(),
                                  [](const Score& score) { return score.mismatch > 0; });
        return false;
    }

    void plan(const Progress& progress) override {
        if (opposing_) {
            const double base = 1 + std::sqrt(progress.next);
            const double scheduled = square(square(square(base)) * base);
            inverse_factor_ = 1 / (std::isnan(lens_factor_) ? scheduled : lens_factor_);
            return;
        }
        // Eq. 1. Its last steps are still too long to land in the thin band around an equality.
        const double left = 1 - progress.now;
        const double general_range = sensitivity_ * (equalities_ ? std::pow(left, 4) : left);
        Random random = random_;
        for (Draw& draw : draws_) {
            const std::uint64_t word = random.next();
            draw = {Sense::of(word, general_range), word};
        }
        random_ = random;
        if (levy_walk_ && triangle_walk_ && first_row_.back() == 2 * size()) return;
        for (std::size_t i = 0; i < size(); ++i) {
            const bool attacks = draws_[i].sense.attacks;
            first_row_[i + 1] = first_row_[i] + ((attacks ? levy_walk_ : triangle_walk_) ? 2 : 1);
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
        in_cube_ ? hunt<true>(agents) : hunt<false>(agents);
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

    // A cube's walls stay in registers, which saves 4% of a run on a cheap function.
    template <bool kInCube>
    [[gnu::flatten]] void hunt(Span agents) {
        // Local, as the vector stores would force members to be loaded again.
        const Walls walls(box_);
        const double* prey = leader_.point();
        const double* const* points = population_.points.data();
        double* const* rows = &candidates_[0];
        const std::size_t* first_row = first_row_.data();
        const Draw* draws = draws_.data();
        const Deck::Cards uniforms = decks_.uniform.cards(), cosines = decks_.cosine.cards(),
                          steps = steps_->cards();
        const Block c(c_), floor(walls.lower[0]), ceiling(walls.upper[0]);
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const double* x = points[i];
            double *move = rows[first_row[i]], *walk = rows[first_row[i + 1] - 1];
            const Block range(draws[i].sense.range);
            // A cat that does not walk has one row, in which the move overwrites the walk.
            const auto store = [&](std::size_t j, Block y, Block w) {
                const Block lower = kInCube ? floor : Block::load(walls.lower + j),
                            upper = kInCube ? ceiling : Block::load(walls.upper + j);
                clip(w, lower, upper).store(walk + j);
                clip(y, lower, upper).store(move + j);
            };
            const auto attack_prey = [&](std::size_t j, auto u, auto cosine, auto step) {
                const Block g = Block::load(prey + j);
                const Block y = attack(g, Block::load(x + j), take(u), range * take(cosine));
                store(j, y, levy_walk(g, y, c * take(step)));
            };
            const auto search_for_prey = [&](std::size_t j, auto u, auto cosine, auto side) {
                const Block y = search(Block::load(move + j), Block::load(x + j), take(u), range);
                store(j, y,
                      triangle_walk(Block::load(prey + j), y, Floats::load_unaligned(side),
                                    Floats::load_unaligned(cosine), range));
            };
            if (draws[i].sense.attacks) {
                deal(draws[i].cuts, walls.dim, uniforms, cosines, steps, attack_prey);
            } else {
                draw_partners(streams_[i].scalar, move);
                deal(draws[i].cuts, walls.dim, uniforms, cosines, uniforms, search_for_prey);
            }
        }
    }

    // An agent for each coordinate. Unlike `gather_partners`, it draws alike on every instruction
    // set.
    void draw_partners(Random& stream, double* row) const {
        const double* const* points = population_.points.data();
        const std::size_t count = size(), dim = box_.dim();
        Random random = stream;
        for (std::size_t j = 0; j < dim; j += 2) {  // rows are padded
            const std::uint64_t word = random.next();
            row[j] = points[scale_index(static_cast<std::uint32_t>(word), count)][j];
            row[j + 1] = points[scale_index(static_cast<std::uint32_t>(word >> 32), count)][j + 1];
        }
        stream = random;
    }

    void oppose(Span agents) {
        const Walls walls(box_);
        const double* centre = box_.centre();
        const Block inverse_factor(inverse_factor_);
        const double* const* points = population_.points.data();
        double* const* rows = &candidates_[0];
        // By columns, so that the box is loaded once for all the agents.
        for (std::size_t j = 0; j < walls.dim; j += Block::size) {
            const Block middle = Block::load(centre + j), lower = Block::load(walls.lower + j),
                        upper = Block::load(walls.upper + j);
            for (std::size_t i = agents.first; i < agents.last; ++i) {
                const Block z = lens_opposite(middle, Block::load(points[i] + j), inverse_factor);
                clip(z, lower, upper).store(rows[i] + j);
            }
        }
    }

    double sensitivity_;
    double c_, lens_factor_;
    bool levy_walk_, triangle_walk_, lens_;
    double greedy_option_;
    bool in_cube_ = is_cube_about_zero(box_);
    const CommonDecks& decks_ = common_decks();
    std::shared_ptr<const Deck> steps_;

    bool equalities_ = false, opposing_ = false;
    double inverse_factor_ = 1;
    std::vector<Draw> draws_;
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
             {"greedy", std::nan(""), 0, 1, true}},
            1,
            nullptr,
            /*revision=*/2};
}

}  // namespace mscso
