// Sparrow Search Algorithm (Xue and Shen 2020), as its authors' program behaves. The producers
// move, then the scroungers, then some sentinels, whose earlier moves are forgotten.
#include "algorithms/shifts.hpp"

namespace mscso {
namespace {

// Taylor's series where it is good to 1e-9, which is ample beside a random factor.
XSIMD_INLINE Block exp_of_small(Block x) {
    constexpr double kSmall = 0.25;
    if (xsimd::any(xsimd::max(abs(x.low), abs(x.high)) > kSmall)) return {exp(x.low), exp(x.high)};
    return polynomial(x, 1, 1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040);
}

class Ssa final : public Shifts {
  public:
    explicit Ssa(const Setup& setup)
        : Shifts(setup, kShifts),
          producers_(headcount(setup.options.at("producers"))),
          sentinels_(headcount(setup.options.at("sentinels"))),
          safety_(setup.options.at("safety")),
          worst_(1, setup.box.dim()),
          ranking_(all_indices(setup.agents)) {}

    void plan(const Progress& progress) override {
        restore_order(population_.scores.data(), ranking_);
        crew_ = ranking_;
        if (shift_ == kProducers) {
            crew_size_ = producers_;
            worst_.assign(0, latest_.points[population_.worst()]);
            alarmed_ = random_.uniform() >= safety_;
            // A limit on time alone gives no T; the article's runs have 1,000 iterations.
            pace_ = progress.next > progress.now ? progress.next - progress.now : 1e-3;
        } else if (shift_ == kScroungers) {
            crew_size_ = size() - producers_;
            std::rotate(crew_.data(), crew_.data() + producers_, crew_.data() + size());
            food_ = latest_.best();
        } else {
            crew_size_ = sentinels_;
            worst_score_ = population_.scores[crew_.back()];
            for (std::size_t k = 0; k < sentinels_; ++k)
                std::swap(crew_[k], crew_[k + random_.index(size() - k)]);
        }
    }

    Span propose(Span agents) override {
        for (std::size_t k = agents.first; k < agents.last; ++k) {
            if (shift_ == kProducers) {
                produce(k);
            } else if (shift_ == kSentinels) {
                keep_watch(k);
            } else if (2 * (producers_ + k + 1) > size()) {
                fly_off(k);
            } else {
                scrounge(k);
            }
        }
        return agents;
    }

    std::size_t evaluations_per_iteration() const override { return size() + sentinels_; }

    void persist(StateFields fields) override {
        Shifts::persist(fields);
        fields.field("worst", worst_);
    }

  private:
    static constexpr std::size_t kProducers = 0, kScroungers = 1, kSentinels = 2, kShifts = 3;

    Block worst(std::size_t j) const { return Block::load(worst_[0] + j); }

    // Eq. 3.
    void produce(std::size_t k) {
        Random& random = streams_[k].scalar;
        const auto rank = static_cast<double>(k + 1);
        const double shrink = alarmed_ ? 1 : std::exp(-rank * pace_ / (1 - random.uniform()));
        const double step = alarmed_ ? random.normal() : 0;
        Walls(box_).fill(candidates_[k], [&](std::size_t j) { return fma(shrink, x(k, j), step); });
    }

    // Eq. 4, for the worse half of the flock.
    void fly_off(std::size_t k) {
        const double rate = 1 / square(static_cast<double>(producers_ + k + 1));
        const double factor = streams_[k].scalar.normal();
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            return factor * exp_of_small((worst(j) - x(k, j)) * rate);
        });
    }

    // Eq. 4, for the rest: one step for all coordinates, the mean of the distances with random
    // signs.
    void scrounge(std::size_t k) {
        const double* food = latest_.points[food_];
        const double share = 1 / static_cast<double>(box_.dim());
        VectorRandom random(streams_[k]);
        Block total(0.0);
        for (std::size_t j = 0; j < box_.dim(); j += Block::size) {
            const Block weight = if_less(uniform(random.bits()), 0.5, -share, share);
            total = fma(weight, abs(x(k, j) - Block::load(food + j)), total);
        }
        const double step = xsimd::reduce_add(total.low + total.high);
        Walls(box_).fill(candidates_[k],
                         [&](std::size_t j) { return Block::load(food + j) + step; });
    }

    // Eq. 5.
    void keep_watch(std::size_t k) {
        const Score& score = population_.scores[crew_[k]];
        if (leader_.score < score) {
            VectorRandom random(streams_[k]);
            with_normals(random, box_.dim(), [&, walls = Walls(box_)](std::size_t j, Block z) {
                const Block best = Block::load(leader_.point() + j);
                walls.store_clipped(fma(z, abs(x(k, j) - best), best), candidates_[k], j);
            });
            return;
        }
        const double step =
            streams_[k].scalar.symmetric() / (improvement(score, worst_score_) + 1e-50);
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            return fma(step, abs(x(k, j) - worst(j)), x(k, j));
        });
    }

    std::size_t producers_, sentinels_;
    double safety_;
    Rows worst_;  // where the worst sparrow was when the iteration began
    std::vector<std::size_t> ranking_;
    Score worst_score_;
    std::size_t food_ = 0;
    bool alarmed_ = false;
    double pace_ = 0;  // 1/T
};

}  // namespace

Method ssa_method() {
    return {"ssa",
            "Sparrow Search Algorithm",
            make<Ssa>,
            {{"producers", 0.2, 0, 1}, {"sentinels", 0.1, 0, 1}, {"safety", 0.8, 0, 1}},
            2,
            nullptr,
            /*revision=*/2};
}

}  // namespace mscso
