// Arithmetic Optimization Algorithm (Abualigah et al. 2021), as its authors' program behaves.
#include "algorithms/sequential.hpp"

namespace mscso {
namespace {

class Aoa final : public Sequential {
  public:
    explicit Aoa(const Setup& setup) : Sequential(setup), strides_(1, setup.box.dim()) {
        constexpr double kMu = 0.499;  // at 0.5 the search cannot leave the origin
        for (std::size_t j = 0; j < box_.dim(); ++j) strides_[0][j] = box_.at_fraction(j, kMu);
    }

    void plan(const Progress& progress) override {
        agent_ = step_;
        if (progress.next == elapsed_) return;
        elapsed_ = progress.next;
        factor_ = 1 - std::pow(elapsed_, 0.2);
    }

    // Each coordinate is divided, multiplied, lessened or increased.
    Span propose(Span agents) override {
        const double scaling = 0.2 + 0.8 * elapsed_;
        const Block m(factor_), inverse(1 / (factor_ + 0x1p-52));
        const double *leader = leader_.point(), *strides = strides_[0];
        VectorRandom random(streams_[agent_]);
        Walls(box_).fill(candidates_[0], [&](std::size_t j) {
            const Block u(uniform(random.bits()));
            const Block g = Block::load(leader + j), w = Block::load(strides + j);
            const Block scaled = g * w * if_less(u, scaling / 2, inverse, m);
            const Block stepped = if_less(u, (1 + scaling) / 2, fnma(m, w, g), fma(m, w, g));
            return if_less(u, scaling, scaled, stepped);
        });
        return agents;
    }

  private:
    Rows strides_;
    double elapsed_ = 0, factor_ = 1;
};

}  // namespace

Method aoa_method() { return {"aoa", "Arithmetic Optimization Algorithm", make<Aoa>}; }

}  // namespace mscso
