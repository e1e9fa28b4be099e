#pragma once

#include "core/box.hpp"
#include "core/judge.hpp"

namespace mscso {

// Ejection chains (Glover 1996) on a linear model. Under constraints a single discrete change
// mostly breaks one, so a chain goes on with the changes that the model says will mend it.
class Chains {
  public:
    Chains(const Box& box, const Judge& judge);

    bool is_usable() const { return width_ > 1; }
    // An outcome is the cost and then the constraints.
    std::size_t width() const { return width_; }
    // Learns from two points that differ only on this axis.
    void learn(std::size_t axis, double indices_apart, const double* before, const double* after);
    // Changes the point, whose outcome is given. Returns false if it has found no chain.
    bool follow(const double* outcome, Random& random, double* point) const;

    void persist(StateFields fields);

  private:
    std::vector<double> typical_sizes() const;

    const Box& box_;
    const Judge& judge_;
    std::size_t width_ = 1;
    std::vector<double> slopes_;  // an outcome's change per step, by axis; NaN until it is seen
};

}  // namespace mscso
