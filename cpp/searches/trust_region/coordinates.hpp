#pragma once

#include "core/box.hpp"
#include "numerics/quadratic_program.hpp"

namespace mscso {

// A trust region models no larger choice, as each option needs a point before the first step.
inline constexpr double kMostOptions = 12;

// The variables that a search from this point should model. Of too many, it takes some at random.
std::vector<std::size_t> modelled_variables(const Box& box, const double* point, Random& random,
                                            double most_options = kMostOptions);
bool can_be_modelled(const Box& box, const std::vector<std::size_t>& variables);

// Some variables of a point as the models see them, each from 0 to 1. A size that ranges widely is
// seen by its logarithm, a catalogue by its values, and a choice as a coordinate for each option.
class Coordinates {
  public:
    Coordinates() = default;
    // The nearly continuous variables must come first.
    Coordinates(const Box& box, const std::vector<std::size_t>& variables);

    struct Axis {
        std::size_t variable;
        Index first, width;  // which coordinates are the variable's
        const Steps* steps;  // null if it is continuous
        double low, high;
        double rate;  // the logarithm of how much more a step covers at `high` than at `low`

        bool is_choice() const { return width > 1; }
        double coordinate(double value) const;
        double value(double coordinate) const;
        // The coordinate of the level that lies this many above the one nearest to `near`.
        double level(double near, double above) const;
    };

    const Box& box() const { return *box_; }
    const std::vector<Axis>& axes() const { return axes_; }
    Index dim() const { return axes_.empty() ? 0 : axes_.back().first + axes_.back().width; }
    // How many coordinates are continuous, or have many levels.
    Index nearly_continuous() const;
    Vector rates() const;
    // The distance to the next level, or 0.
    Vector gaps(const Vector& at) const;

    void read(const double* point, Eigen::Ref<Vector> coordinates) const;
    // Writes the nearest allowed values, and leaves the other variables as they are.
    void write(const Vector& coordinates, double* point) const;
    // Whether two points differ in none but its own variables.
    bool share_other_values(const double* a, const double* b) const;
    // The bounds and the box's linear limits, as limits on an offset from this point.
    LinearLimits limits(const double* point) const;

  private:
    const Box* box_ = nullptr;
    std::vector<Axis> axes_;
    std::vector<std::size_t> others_;
};

}  // namespace mscso
