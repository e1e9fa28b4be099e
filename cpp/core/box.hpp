#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <vector>

#include "core/rows.hpp"
#include "numerics/linear_rows.hpp"
#include "simd/random.hpp"

namespace mscso {

// The allowed values of one discrete variable: (first + k step) / denominator for k < count, or
// entry k of a catalogue. The denominator keeps decimal steps exact: 3 / 10 is 0.3, 3 * 0.1 is not.
struct Steps {
    std::size_t variable;
    double first, step, denominator, count, highest;
    std::vector<double> catalogue;
    bool unordered = false;  // a choice, whose neighbours are no more alike than any two values

    double position(double k) const { return (first + k * step) / denominator; }
    double index(double position) const {
        const double nearest = std::floor((position * denominator - first) / step + 0.5);
        return nearest > 0 ? std::min(nearest, count - 1) : 0;
    }
    double value(double k) const {
        return catalogue.empty() ? std::min(position(k), highest)
                                 : catalogue[static_cast<std::size_t>(k)];
    }
    double index_of_value(double value) const;
    // Whether a model may treat it as continuous.
    bool has_many_levels() const { return !unordered && count >= 10; }
};

// Consecutive variables that hold an order of 0 .. size - 1.
struct Order {
    std::size_t first, size;
};

// Consecutive variables apply only where another, the parent, has one of these values. They also
// have every condition of their parent.
struct Condition {
    std::size_t first, size, parent;
    std::vector<double> values;  // rising

    bool holds(const double* point) const {
        return std::binary_search(values.begin(), values.end(), point[parent]);
    }
};

// Strategies search a continuous box of *positions*, and functions are called at *points*.
// A discrete variable's side reaches half a step past its end values, so that they are as likely
// as the others. A logarithmic variable's position is its logarithm. An order lists its
// variables by rising position (the random keys of Bean 1994). A variable that does not apply
// rests at its lowest value, so it never makes a point new.
class Box {
  public:
    // `low` and `high` bound the points.
    Box(const std::vector<double>& low, const std::vector<double>& high, std::vector<Steps> steps,
        std::vector<std::size_t> logarithmic = {}, std::vector<Order> orders = {},
        std::vector<Condition> conditions = {});

    // From now on `snap` repairs them: by continuous variables, or if `is_guarded` by any.
    void impose(LinearRows linear, bool is_guarded);
    // From now on `snap` ends with this, which moves a point to the numbers that a program reads.
    void round_by(std::function<void(double* point)> rounding) {
        rounding_ = std::move(rounding);
        plain_ = false;
    }
    // Narrows a continuous variable's positions.
    void set_side(std::size_t j, double lower, double upper);

    std::size_t dim() const { return sides_.dim(); }
    const double* lower() const { return sides_[0]; }
    const double* upper() const { return sides_[1]; }
    const double* centre() const { return sides_[2]; }
    double width(std::size_t j) const { return upper()[j] - lower()[j]; }
    const std::vector<Steps>& steps() const { return steps_; }
    const std::vector<std::size_t>& logarithmic() const { return logarithmic_; }
    const std::vector<Order>& orders() const { return orders_; }
    // The variables that can take any value between two different bounds.
    const std::vector<std::size_t>& continuous() const { return continuous_; }
    // Null unless the variable has levels.
    const Steps* steps_of(std::size_t j) const;
    bool is_logarithmic(std::size_t j) const {
        return std::find(logarithmic_.begin(), logarithmic_.end(), j) != logarithmic_.end();
    }
    // The lowest and the highest value that the variable can take.
    std::pair<double, double> range(std::size_t j) const;
    const LinearRows& linear() const { return linear_; }
    const std::vector<Condition>& conditions() const { return conditions_; }
    bool applies(std::size_t j, const double* point) const;
    // Whether others apply or not according to its value.
    bool decides(std::size_t j) const;
    // Whether each position is its own point.
    bool is_plain() const { return plain_; }

    // NaN goes to the lower bound.
    double clip(std::size_t j, double x) const {
        return x > lower()[j] ? std::min(x, upper()[j]) : lower()[j];
    }
    double at_fraction(std::size_t j, double fraction) const {
        return clip(j, lower()[j] + fraction * width(j));
    }
    double fraction(std::size_t j, double x) const {
        return width(j) > 0 ? (x - lower()[j]) / width(j) : 0;
    }

    // From a position to its point. Returns whether the position lies beyond a guard.
    bool snap(const double* position, double* point) const;
    // Its last part: moves an allowed point within the linear limits, and rounds it.
    bool repair(double* point) const;
    // From an allowed point to a position that snaps to it, up to a logarithm's rounding.
    void locate(const double* point, double* position) const;
    // From any numbers to the nearest allowed point.
    void allow(const double* numbers, double* point) const;
    bool allows(const double* const* points, std::size_t count) const;

  private:
    void rest_idle_variables(double* point) const;
    void repair_by_levels(const std::vector<std::size_t>& continuous, double* point) const;
    double within_bounds(std::size_t j, double x) const {
        return x >= sides_[3][j] ? std::min(x, sides_[4][j]) : sides_[3][j];
    }

    Rows sides_;  // of the positions, their centre, and then the bounds of the points
    std::vector<Steps> steps_;
    std::vector<std::size_t> logarithmic_;
    std::vector<Order> orders_;
    std::vector<std::size_t> continuous_;
    std::vector<Condition> conditions_;
    LinearRows linear_;
    bool is_guarded_ = false;
    std::function<void(double*)> rounding_;
    bool plain_;
};

inline std::uint64_t hash_of(const double* point, std::size_t dim) {
    std::uint64_t mixed = 0;
    for (std::size_t j = 0; j < dim; ++j) {
        const double x = point[j] + 0.0;  // -0 is 0
        std::uint64_t word = 0;
        std::memcpy(&word, &x, sizeof word);
        mixed = scramble(mixed + word + 1);
    }
    return mixed;
}

// Spreads the points uniformly over the box.
inline void scatter(const Box& box, Random& random, Rows& points) {
    for (std::size_t i = 0; i < points.size(); ++i) {
        for (std::size_t j = 0; j < box.dim(); ++j) {
            points[i][j] = box.at_fraction(j, random.uniform());
        }
    }
}

}  // namespace mscso
