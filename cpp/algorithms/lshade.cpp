// L-SHADE (Tanabe and Fukunaga 2014). If it converges before the budget ends, it starts afresh.
#include "searches/evolution/shade.hpp"
#include "searches/schedule/scheduler.hpp"

namespace mscso {
namespace {

class Lshade final : public Scheduler {
  public:
    using Scheduler::Scheduler;

  private:
    bool start_next(Lane& lane, const Progress& /*progress*/) override {
        const bool first = main_search() == nullptr;
        auto& shade = static_cast<Shade&>(launch(lane, {population_.size}));
        if (first) shade.start_from(population_);
        return true;
    }

    std::unique_ptr<Search> blank_search(const Lane& lane, Random random) override {
        return std::make_unique<Shade>(box_, random, lane.shape.size, Shade::kPublished, Walks{});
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
