// The crossover and the mutation of NSGA-II, in the forms that keep to the box (Deb and Agrawal
// 1995; Deb and Goyal 1996).
#pragma once

#include "core/box.hpp"

namespace mscso {

class Variation {
  public:
    explicit Variation(const Box& box);

    // Simulated binary crossover of index 15, on half of the variables. The children start as
    // copies of their parents, in `Rows`.
    void cross(double* first, double* second, Random& random);
    // Polynomial mutation of index 20, on one variable of each child on average.
    void mutate(double* const* children, std::size_t count, Random& random);
    // Mutates until the child stands for another point than the parent, if it can.
    void make_distinct(double* child, const double* parent, Random& random);

  private:
    struct Place {
        double* child;
        std::size_t variable;
    };

    void apply_mutations(Random& random);
    double mutated_kind(std::size_t j, double before, double moved, double sign, double draw) const;

    const Box& box_;
    std::vector<Place> mutations_;
    std::vector<const Steps*> steps_;            // by variable
    std::vector<bool> is_key_, is_logarithmic_;  // a key is part of an order
    Rows blends_;  // 0 for a choice, as nothing lies between two of those
    std::vector<std::int32_t> draws_;
    std::vector<float> spreads_;  // below the parents' middle, and then above
    std::vector<double> wide_spreads_;
    Rows snapped_;
};

}  // namespace mscso
