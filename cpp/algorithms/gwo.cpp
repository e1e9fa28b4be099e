// Grey Wolf Optimizer (Mirjalili, Mirjalili and Lewis 2014).
#include "algorithms/swarm.hpp"

namespace mscso {
namespace {

class Gwo final : public Swarm {
  public:
    static constexpr std::size_t kChiefs = 3;

    explicit Gwo(const Setup& setup) : Swarm(setup), chiefs_(kChiefs, setup.box.dim()) {}

    bool start() override {
        const Indices order = ranked(population_.scores.data(), size());
        for (std::size_t k = 0; k < kChiefs; ++k) {
            chiefs_.copy_in(k, population_.points[order[k]], population_.scores[order[k]]);
        }
        return true;
    }

    void plan(const Progress& progress) override {
        reach_ = static_cast<float>(4 * (1 - previous(progress)));
    }

    // Eq. 3.5 to 3.7: the mean of one step about each chief.
    Span propose(Span agents) override {
        const Walls walls(box_);
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            VectorRandom random(streams_[i]);
            const double* wolf = population_.points[i];
            walls.fill(candidates_[i], [&](std::size_t j) {
                const Block x = Block::load(wolf + j);
                Block total(0.0);
                for (std::size_t k = 0; k < kChiefs; ++k) {
                    const Ints bits = random.bits();
                    const Block chief = Block::load(chiefs_.points[k] + j);
                    const Block distance = abs(fms(uniform(bits) * 2.0F, chief, x));
                    total = total + fnma(centred_uniform(bits) * reach_, distance, chief);
                }
                return total * (1.0 / kChiefs);
            });
        }
        return agents;
    }

    bool accept(const Score* scores) override {
        for (std::size_t i = 0; i < size(); ++i) promote(candidates_[i], scores[i]);
        return Swarm::accept(scores);
    }

    void adopt(const double* position, const Score& score) override {
        Swarm::adopt(position, score);
        promote(position, score);
    }

    void rerank(const Judge& judge) override {
        Swarm::rerank(judge);
        for (Score& score : chiefs_.scores) judge.rank(score);
        chiefs_.sort();
    }

    void persist(StateFields fields) override {
        Swarm::persist(fields);
        chiefs_.persist(fields.part("chiefs"));
        fields.require(chiefs_.size == kChiefs, "chiefs.size");
    }

  private:
    // A wolf that only ties with a chief is not promoted, so the three stay apart.
    void promote(const double* wolf, const Score& score) {
        if (!(score < chiefs_.scores.back())) return;
        for (const Score& held : chiefs_.scores) {
            if (!(score < held) && !(held < score)) return;
        }
        chiefs_.copy_in(kChiefs - 1, wolf, score);
        chiefs_.sort();
    }

    Population chiefs_;  // alpha, beta and delta: the best points so far
    float reach_ = 0;    // 2a, the width of the range of A
};

}  // namespace

Method gwo_method() { return {"gwo", "Grey Wolf Optimizer", make<Gwo>, {}, Gwo::kChiefs}; }

}  // namespace mscso
