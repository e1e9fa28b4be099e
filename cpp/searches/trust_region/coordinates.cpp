#include "searches/trust_region/coordinates.hpp"

#include "searches/local/linear_limits.hpp"
#include "searches/schedule/evidence.hpp"

namespace mscso {
namespace {

// A size that may be 0 is seen by the logarithm of a little more than itself.
double rate_for(double low, double high) {
    constexpr double kWide = 1.5, kWidest = 1e4, kFromZero = 10;  // these are ratios of the bounds
    if (low < 0 || high < kWide * low) return 0;
    return std::log(low > 0 ? std::min(high / low, kWidest) : kFromZero);
}

constexpr double kHugeRatio = 1e300;  // a larger ratio of the bounds could overflow

bool is_choice(const Steps* steps) {
    return steps != nullptr && steps->unordered && steps->count > 2;
}

// Variables that decide whether others apply are left out, as they change what there is to model.
std::vector<std::size_t> candidates(const Box& box, double most_options) {
    std::vector<std::size_t> found = box.continuous();
    for (const Steps& axis : box.steps()) {
        const bool is_too_wide = axis.unordered && axis.count > most_options;
        if (axis.count > 1 && !is_too_wide && !box.decides(axis.variable))
            found.push_back(axis.variable);
    }
    return found;
}

}  // namespace

std::vector<std::size_t> modelled_variables(const Box& box, const double* point, Random& random,
                                            double most_options) {
    std::vector<std::size_t> left = candidates(box, most_options), chosen;
    for (double coordinates = 0; !left.empty() && coordinates < double{kMostModelled};
         left.pop_back()) {
        std::swap(left[random.index(left.size())], left.back());
        if (!box.applies(left.back(), point)) continue;
        const Steps* steps = box.steps_of(left.back());
        coordinates += is_choice(steps) ? steps->count : 1;
        chosen.push_back(left.back());
    }
    std::sort(chosen.begin(), chosen.end());
    std::stable_partition(chosen.begin(), chosen.end(), [&](std::size_t j) {
        const Steps* steps = box.steps_of(j);
        return steps == nullptr || steps->has_many_levels();
    });
    return chosen;
}

bool can_be_modelled(const Box& box, const std::vector<std::size_t>& variables) {
    const std::vector<std::size_t> all = candidates(box, kMostOptions);
    return variables.size() <= kMostModelled &&
           std::all_of(variables.begin(), variables.end(), [&](std::size_t j) {
               return std::find(all.begin(), all.end(), j) != all.end();
           });
}

double Coordinates::Axis::coordinate(double value) const {
    const double share = (value - low) / (high - low);
    return rate == 0 ? share : std::log1p(std::max(share, 0.0) * std::expm1(rate)) / rate;
}

double Coordinates::Axis::value(double coordinate) const {
    constexpr double kAtBound = 1e-12;  // a nearer coordinate misses its bound by rounding alone
    if (!(coordinate > kAtBound)) return low;
    const double share = rate == 0 ? coordinate : std::expm1(rate * coordinate) / std::expm1(rate);
    return coordinate < 1 - kAtBound ? std::min(low + share * (high - low), high) : high;
}

double Coordinates::Axis::level(double near, double above) const {
    const double index = steps->index_of_value(value(near)) + above;
    return coordinate(steps->value(std::clamp(index, 0.0, steps->count - 1)));
}

Coordinates::Coordinates(const Box& box, const std::vector<std::size_t>& variables) : box_(&box) {
    std::vector<bool> is_own(box.dim());
    for (const std::size_t j : variables) {
        is_own[j] = true;
        const Steps* steps = box.steps_of(j);
        const auto [low, high] = box.range(j);
        const bool is_straight = (steps != nullptr && (steps->unordered || steps->count <= 2)) ||
                                 box.linear().count() > 0;
        const double rate = box.is_logarithmic(j) ? std::log(std::min(high / low, kHugeRatio))
                            : is_straight         ? 0
                                                  : rate_for(low, high);
        axes_.push_back({j, dim(), is_choice(steps) ? static_cast<Index>(steps->count) : 1, steps,
                         low, high, rate});
    }
    for (std::size_t j = 0; j < box.dim(); ++j) {
        if (!is_own[j]) others_.push_back(j);
    }
}

Index Coordinates::nearly_continuous() const {
    return std::count_if(axes_.begin(), axes_.end(), [](const Axis& axis) {
        return axis.steps == nullptr || axis.steps->has_many_levels();
    });
}

Vector Coordinates::rates() const {
    Vector found = Vector::Zero(dim());
    for (const Axis& axis : axes_) found[axis.first] = axis.rate;
    return found;
}

Vector Coordinates::gaps(const Vector& at) const {
    Vector found = Vector::Zero(dim());
    for (const Axis& axis : axes_) {
        if (axis.steps == nullptr) continue;
        const double here = at[axis.first];
        found.segment(axis.first, axis.width)
            .setConstant(axis.is_choice()
                             ? 1
                             : std::max(axis.level(here, 1) - here, here - axis.level(here, -1)));
    }
    return found;
}

void Coordinates::read(const double* point, Eigen::Ref<Vector> coordinates) const {
    for (const Axis& axis : axes_) {
        const double value = point[axis.variable];
        if (axis.is_choice()) {
            coordinates.segment(axis.first, axis.width).setZero();
            coordinates[axis.first + static_cast<Index>(axis.steps->index_of_value(value))] = 1;
        } else {
            coordinates[axis.first] = axis.coordinate(value);
        }
    }
}

void Coordinates::write(const Vector& coordinates, double* point) const {
    for (const Axis& axis : axes_) {
        double& value = point[axis.variable];
        value = axis.value(coordinates[axis.first]);
        if (axis.steps == nullptr) continue;
        Index option = 0;
        coordinates.segment(axis.first, axis.width).maxCoeff(&option);
        value = axis.steps->value(axis.is_choice() ? static_cast<double>(option)
                                                   : axis.steps->index_of_value(value));
    }
}

bool Coordinates::share_other_values(const double* a, const double* b) const {
    return std::all_of(others_.begin(), others_.end(), [&](std::size_t j) { return a[j] == b[j]; });
}

LinearLimits Coordinates::limits(const double* point) const {
    Vector here(dim());
    read(point, here);
    LinearLimits found{
        Matrix(0, dim()), Vector(0), {}, (-here).cwiseMin(0), (1 - here.array()).max(0)};
    std::vector<std::size_t> variables(to_size(dim()));
    Vector rates = Vector::Zero(dim());
    for (const Axis& axis : axes_) {
        if (axis.is_choice()) continue;
        variables[to_size(axis.first)] = axis.variable;
        rates[axis.first] =
            axis.rate == 0 ? axis.high - axis.low : axis.rate * point[axis.variable];
    }
    append_linear_limits(*box_, point, variables, rates, found);
    return found;
}

}  // namespace mscso
