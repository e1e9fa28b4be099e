// How the box brings an allowed point within its linear limits.
#include <array>
#include <utility>

#include "core/box.hpp"

namespace mscso {

bool Box::repair(double* point) const {
    rest_idle_variables(point);
    const bool was_outside = is_guarded_ && linear_.miss(point) > 0;
    if (linear_.count() > 0) {
        std::vector<std::size_t> applying;
        for (std::size_t k = 0; !conditions_.empty() && k < continuous_.size(); ++k) {
            if (applies(continuous_[k], point)) applying.push_back(continuous_[k]);
        }
        const auto& movable = conditions_.empty() ? continuous_ : applying;
        linear_.repair(movable, sides_[3], sides_[4], point);
        if (was_outside && linear_.miss(point) > 0) repair_by_levels(movable, point);
    }
    if (rounding_) {
        rounding_(point);
        rest_idle_variables(point);
    }
    return was_outside;
}

// Rounds the nearest point between the levels, and then changes one or two levels at a time.
void Box::repair_by_levels(const std::vector<std::size_t>& continuous, double* point) const {
    constexpr std::size_t kMostPaired = 30;  // variables, as pairs take their square in time
    std::vector<const Steps*> axes;
    std::vector<std::size_t> all = continuous;
    for (const Steps& axis : steps_) {
        if (axis.unordered || axis.count < 2 || decides(axis.variable) ||
            !applies(axis.variable, point))
            continue;
        axes.push_back(&axis);
        all.push_back(axis.variable);
    }
    linear_.repair(all, sides_[3], sides_[4], point);
    const std::vector<double> wanted(point, point + dim());

    struct Change {
        std::size_t variable;
        double value, distance;  // from what is wanted, in widths of the bounds
    };
    const auto change = [&](const Steps& axis, double levels) {
        const std::size_t j = axis.variable;
        const double index =
            std::clamp(axis.index_of_value(point[j]) + levels, 0.0, axis.count - 1);
        const double value = axis.value(index);
        return Change{j, value, std::abs(value - wanted[j]) / (sides_[4][j] - sides_[3][j])};
    };
    for (const Steps* axis : axes) point[axis->variable] = change(*axis, 0).value;
    for (std::size_t turn = 0; turn <= 2 * axes.size(); ++turn) {
        linear_.repair(continuous, sides_[3], sides_[4], point);
        const double before = linear_.miss(point);
        if (before == 0) return;
        std::vector<Change> changes;
        for (const Steps* axis : axes)
            changes.insert(changes.end(), {change(*axis, -1), change(*axis, 1)});
        std::stable_sort(changes.begin(), changes.end(),
                         [](const Change& a, const Change& b) { return a.distance < b.distance; });
        constexpr double kClearly = 0.999;  // so that among equals the nearest wins
        double least = before;
        std::array<Change, 2> best{};
        const auto consider = [&](const Change& a, const Change& b) {
            const double first = std::exchange(point[a.variable], a.value),
                         second = std::exchange(point[b.variable], b.value);
            const double miss = linear_.miss(point);
            if (miss < kClearly * least) least = miss, best = {a, b};
            point[b.variable] = second;
            point[a.variable] = first;
        };
        for (const Change& each : changes) consider(each, each);
        const std::size_t paired = least < before ? 0 : std::min(changes.size(), 2 * kMostPaired);
        for (std::size_t a = 0; a < paired; ++a) {
            for (std::size_t b = 0; b < a; ++b) consider(changes[a], changes[b]);
        }
        if (least == before) return;
        for (const Change& each : best) point[each.variable] = each.value;
    }
}

}  // namespace mscso
