// L-SHADE (Tanabe and Fukunaga 2014). If it converges before the budget ends, it starts afresh.
#include "algorithms/staged.hpp"
#include "stages/shade.hpp"

namespace mscso {
namespace {

class Lshade final : public Staged {
  public:
    using Staged::Staged;

  private:
    void start_next_stage() override {
        const bool first = stage() == nullptr;
        auto& shade = run_stage<Shade>(population_.size);
        if (first) shade.start_from(population_);
    }

    std::unique_ptr<Search> blank_stage(Random random, std::size_t size) override {
        return std::make_unique<Shade>(box_, random, size, Shade::kPublished, Walks{});
    }
};

// The published 18 D, or fewer if the budget would not pay for 50 generations of that size.
std::size_t lshade_agents(std::size_t dim, double evaluations) {
    const double size = std::min(18 * static_cast<double>(dim), evaluations / 50);
    return static_cast<std::size_t>(std::max(size, 8.0));
}

}  // namespace

Method lshade_method() {
    return {"lshade",
            "L-SHADE: adaptive differential evolution",
            make<Lshade>,
            {},
            Evolution::kLeastSize,
            lshade_agents,
            /*revision=*/2,
            {/*partial_batches=*/true}};
}

}  // namespace mscso
