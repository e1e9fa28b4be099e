#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/random.hpp"
#include "core/rows.hpp"

namespace mscso {

// The allowed values of one discrete variable: (first + k step) / denominator for k < count, or
// entry k of a catalogue. The denominator keeps decimal steps exact: 3 / 10 is 0.3, 3 * 0.1 is not.
struct Steps {
    std::size_t variable;
    double first, step, denominator, count, highest;
    std::vector<double> catalogue;

    double snap(double x) const {
        const double nearest = std::floor((x * denominator - first) / step + 0.5);
        const double k = nearest > 0 ? std::min(nearest, count - 1) : 0;
        if (!catalogue.empty()) return catalogue[static_cast<std::size_t>(k)];
        return std::min((first + k * step) / denominator, highest);
    }
};

// The continuous space that algorithms search. A discrete variable's side reaches half a step past
// its end values, so that they are as likely as the others, and is snapped only for evaluation.
class Box {
  public:
    Box(const std::vector<double>& low, const std::vector<double>& high, std::vector<Steps> steps)
        : sides_(3, low.size()), steps_(std::move(steps)) {
        sides_.assign(0, low.data());
        sides_.assign(1, high.data());
        for (std::size_t j = 0; j < dim(); ++j) sides_[2][j] = (low[j] + high[j]) / 2;
    }

    std::size_t dim() const { return sides_.dim(); }
    const double* lower() const { return sides_[0]; }
    const double* upper() const { return sides_[1]; }
    const double* centre() const { return sides_[2]; }
    double width(std::size_t j) const { return upper()[j] - lower()[j]; }
    const std::vector<Steps>& steps() const { return steps_; }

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

    void snap(const double* point, double* allowed) const {
        std::copy_n(point, dim(), allowed);
        for (const Steps& axis : steps_) allowed[axis.variable] = axis.snap(point[axis.variable]);
    }

  private:
    Rows sides_;
    std::vector<Steps> steps_;
};

// Spreads the points uniformly over the box.
inline void scatter(const Box& box, Random& random, Rows& points) {
    for (std::size_t i = 0; i < points.size(); ++i) {
        for (std::size_t j = 0; j < box.dim(); ++j) {
            points[i][j] = box.at_fraction(j, random.uniform());
        }
    }
}

}  // namespace mscso
