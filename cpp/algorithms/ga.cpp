// A real-coded genetic algorithm as Table 1 of Wu et al. (2022) describes it: roulette selection,
// whole arithmetic crossover and Gaussian mutation, here with one elite.
#include "algorithms/swarm.hpp"
#include "dominance/costs.hpp"

namespace mscso {
namespace {

class Ga final : public Swarm {
  public:
    explicit Ga(const Setup& setup)
        : Swarm(setup),
          crossover_(setup.options.at("crossover")),
          mutation_(setup.options.at("mutation")),
          wheel_(setup.agents),
          blends_(setup.agents + 1) {}

    void plan(const Progress& /*progress*/) override {
        const Score& worst = population_.scores[population_.worst()];
        double total = 0;
        for (std::size_t i = 0; i < size(); ++i) {
            const Score& score = population_.scores[i];
            wheel_[i] = total += score < worst ? improvement(score, worst) : 0;
        }
        for (std::size_t i = 0; i < size(); i += 2) {
            const std::size_t first = spin(), second = spin();
            const double share = random_.uniform() < crossover_ ? random_.uniform() : 0;
            blends_[i] = {first, second, share};
            blends_[i + 1] = {second, first, share};
        }
    }

    Span propose(Span agents) override {
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            const Blend& blend = blends_[i];
            const double* parent = population_.points[blend.parent];
            const double* mate = population_.points[blend.mate];
            Walls(box_).fill(candidates_[i], [&](std::size_t j) {
                const Block x = Block::load(parent + j);
                return fma(blend.share, Block::load(mate + j) - x, x);
            });
            if (mutation_ > 0) mutate(candidates_[i], streams_[i].scalar);
        }
        return agents;
    }

    bool accept(const Score* scores) override {
        const std::size_t elite = population_.best();
        const Score elite_score = population_.scores[elite];
        Swarm::accept(scores);  // leaves the old generation among the candidates
        population_.replace(population_.worst(), candidates_[elite], elite_score);
        return true;
    }

  private:
    struct Blend {
        std::size_t parent, mate;
        double share;  // of the mate
    };

    std::size_t spin() {
        if (wheel_.back() == 0) return random_.index(size());
        const double mark = random_.uniform() * wheel_.back();
        return count_leading(size() - 1, [&](std::size_t i) { return wheel_[i] <= mark; });
    }

    // The gaps between mutated coordinates are geometric, so only those cost a draw.
    void mutate(double* child, Random& random) const {
        const auto gap = [&] { return std::floor(std::log(1 - random.uniform()) / log_spared_); };
        double next = gap();
        while (next < static_cast<double>(box_.dim())) {
            const auto j = static_cast<std::size_t>(next);
            child[j] = box_.clip(j, child[j] + 0.1 * box_.width(j) * random.normal());
            next += 1 + gap();
        }
    }

    double crossover_, mutation_;
    double log_spared_ = std::log1p(-mutation_);
    std::vector<double> wheel_;
    std::vector<Blend> blends_;
};

}  // namespace

Method ga_method() {
    return {"ga",
            "Real-coded genetic algorithm",
            make<Ga>,
            {{"crossover", 0.7, 0, 1}, {"mutation", 0.01, 0, 1}},
            2};
}

}  // namespace mscso
