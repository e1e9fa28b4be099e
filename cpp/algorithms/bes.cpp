// Bald Eagle Search (Alsattar, Zaidan and Zaidan 2020), as its authors' program behaves. An
// iteration selects N times, searches N - 1 times and swoops N times.
#include "algorithms/sequential.hpp"

namespace mscso {
namespace {

class Bes final : public Sequential {
  public:
    explicit Bes(const Setup& setup) : Sequential(setup), mean_(1, setup.box.dim()) {}

    void plan(const Progress& /*progress*/) override {
        if (step_ == 0 || step_ == size() || step_ == first_swoop())
            find_mean(population_, mean_[0]);
        agent_ = step_ < size() ? step_ : random_.index(size());
    }

    Span propose(Span agents) override {
        if (step_ < size()) {
            select();
        } else if (step_ < first_swoop()) {
            circle();
        } else {
            swoop();
        }
        return agents;
    }

    std::size_t evaluations_per_iteration() const override { return 3 * size() - 1; }

    void persist(StateFields fields) override {
        Sequential::persist(fields);
        fields.field("mean", mean_);
    }

  private:
    std::size_t first_swoop() const { return 2 * size() - 1; }
    Block x(std::size_t j) const { return Block::load(population_.points[agent_] + j); }
    Block g(std::size_t j) const { return Block::load(leader_.point() + j); }
    Block mean(std::size_t j) const { return Block::load(mean_[0] + j); }

    void select() {
        VectorRandom random(streams_[agent_]);
        Walls(box_).fill(candidates_[0], [&](std::size_t j) {
            return fma(uniform(random.bits()) * 2.0F, mean(j) - x(j), g(j));
        });
    }

    void circle() {
        const double* other = population_.points[random_.index_except(size(), agent_)];
        const std::array<double, 2> turn = point_on_spiral();
        Walls(box_).fill(candidates_[0], [&](std::size_t j) {
            return fma(turn[0], x(j) - mean(j), fma(turn[1], x(j) - Block::load(other + j), x(j)));
        });
    }

    // One row of a table of N points on the spiral, each column scaled by its largest magnitude.
    std::array<double, 2> point_on_spiral() {
        constexpr std::size_t kEnoughRows = 1024;  // more would change the scale by under 1%
        const std::size_t rows = std::min(size(), kEnoughRows);
        VectorRandom random(streams_[agent_]);
        std::array<float, Floats::size> lane{};
        std::iota(lane.begin(), lane.end(), 0.0F);
        Floats p(0), q(0), largest_p(1e-30F), largest_q(1e-30F);
        for (std::size_t first = 0; first < rows; first += Floats::size) {
            const Ints bits = random.bits();
            const Floats turns = 5.0F * uniform(bits);
            const Floats radius =
                turns * static_cast<float>(2 * kPi) + 1.5F * (centred_uniform(bits) + 0.5F);
            const auto used =
                Floats::load_unaligned(lane.data()) < static_cast<float>(rows - first);
            p = xsimd::select(used, radius * cos_turns(turns - 0.25F), Floats(0));
            q = xsimd::select(used, radius * cos_turns(turns), Floats(0));
            largest_p = xsimd::max(largest_p, xsimd::abs(p));
            largest_q = xsimd::max(largest_q, xsimd::abs(q));
        }
        return {p.first() / xsimd::reduce_max(largest_p), q.first() / xsimd::reduce_max(largest_q)};
    }

    // Here the table holds theta sinh(theta) and theta cosh(theta), equal as theta > 31. They rise
    // with the draw, so the largest of the other N - 1 draws is all that is needed of their rows.
    void swoop() {
        const double own = random_.uniform();
        const double others = std::pow(random_.uniform(), 1 / static_cast<double>(size() - 1));
        const double theta = 10 * kPi * std::exp(own);
        const double largest = 10 * kPi * std::exp(std::max(own, others));
        const Block twice(2 * theta / largest * std::exp(theta - largest));
        VectorRandom random(streams_[agent_]);
        Walls(box_).fill(candidates_[0], [&](std::size_t j) {
            return fma(uniform(random.bits()), g(j), twice * (x(j) - mean(j) - g(j)));
        });
    }

    Rows mean_;
};

}  // namespace

Method bes_method() { return {"bes", "Bald Eagle Search", make<Bes>, {}, 2}; }

}  // namespace mscso
