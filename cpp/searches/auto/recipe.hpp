#pragma once

#include <optional>

#include "searches/auto/situation.hpp"
#include "searches/schedule/scheduler.hpp"

namespace mscso {

// How auto sizes a search, starts it, and takes note of its end. `start` is the lane's own point,
// which one search may leave for the next.
class Recipe : public Interface {
  public:
    struct Terms {
        Shape shape;
        double share;  // of the budget that is left
    };

    // Returns null if the search has nothing to do now. `share` is what the plan offers.
    virtual std::optional<Terms> prepare(Situation& s, Leader& start, double share) const = 0;
    // Only allocates, as it serves a checkpoint too.
    virtual std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const = 0;
    virtual void begin(Situation& s, Search& search, const Leader& start) const = 0;
    virtual void end(Situation& /*s*/, const Search& /*search*/, Leader& /*start*/) const {}

  protected:
    // The shape of a search that sizes itself.
    static constexpr Shape kAnySize{Scheduler::kLeastSize};
};

}  // namespace mscso
