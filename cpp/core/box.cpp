#include "core/box.hpp"

#include <numeric>

namespace mscso {
namespace {

// Writes 0 .. size - 1 in the order of the keys, which must not be NaN. Ties keep their order.
void list_by_key(const double* keys, std::size_t size, double* list) {
    std::iota(list, list + size, 0.0);
    std::sort(list, list + size, [keys](double a, double b) {
        const double first = keys[static_cast<std::size_t>(a)];
        const double second = keys[static_cast<std::size_t>(b)];
        return first != second ? first < second : a < b;
    });
}

}  // namespace

double Steps::index_of_value(double value) const {
    if (catalogue.empty()) return index(value);
    auto above = std::lower_bound(catalogue.begin(), catalogue.end() - 1, value);
    if (above != catalogue.begin() && value - above[-1] <= *above - value) --above;
    return static_cast<double>(above - catalogue.begin());
}

Box::Box(const std::vector<double>& low, const std::vector<double>& high, std::vector<Steps> steps,
         std::vector<std::size_t> logarithmic, std::vector<Order> orders,
         std::vector<Condition> conditions)
    : sides_(5, low.size()),
      steps_(std::move(steps)),
      logarithmic_(std::move(logarithmic)),
      orders_(std::move(orders)),
      conditions_(std::move(conditions)),
      plain_(steps_.empty() && logarithmic_.empty() && orders_.empty()) {
    for (const std::size_t row : {0U, 3U}) {
        sides_.assign(row, low.data());
        sides_.assign(row + 1, high.data());
    }
    double *lowest = sides_[0], *highest = sides_[1];
    for (const Steps& axis : steps_) {
        lowest[axis.variable] = axis.position(-0.5);
        highest[axis.variable] = axis.position(axis.count - 0.5);
    }
    for (const std::size_t j : logarithmic_) {
        lowest[j] = std::log(std::max(lowest[j], low[j] / 2));
        highest[j] = std::log(highest[j]);
    }
    for (const Order& order : orders_) {
        std::fill_n(lowest + order.first, order.size, 0.0);
        std::fill_n(highest + order.first, order.size, 1.0);
    }
    for (std::size_t j = 0; j < dim(); ++j) sides_[2][j] = (lowest[j] + highest[j]) / 2;

    std::vector<bool> discrete(dim());
    for (const Steps& axis : steps_) discrete[axis.variable] = true;
    for (const Order& order : orders_) {
        std::fill_n(discrete.begin() + static_cast<std::ptrdiff_t>(order.first), order.size, true);
    }
    for (std::size_t j = 0; j < dim(); ++j) {
        if (!discrete[j] && width(j) > 0) continuous_.push_back(j);
    }
}

void Box::impose(LinearRows linear, bool is_guarded) {
    linear_ = std::move(linear);
    is_guarded_ = is_guarded;
    plain_ = false;
}

void Box::set_side(std::size_t j, double lower, double upper) {
    sides_[0][j] = lower;
    sides_[1][j] = upper;
    sides_[2][j] = (lower + upper) / 2;
}

const Steps* Box::steps_of(std::size_t j) const {
    const auto found = std::find_if(steps_.begin(), steps_.end(),
                                    [j](const Steps& axis) { return axis.variable == j; });
    return found != steps_.end() ? &*found : nullptr;
}

std::pair<double, double> Box::range(std::size_t j) const {
    if (const Steps* axis = steps_of(j)) return {axis->value(0), axis->value(axis->count - 1)};
    return is_logarithmic(j) ? std::pair(sides_[3][j], sides_[4][j])
                             : std::pair(lower()[j], upper()[j]);
}

bool Box::applies(std::size_t j, const double* point) const {
    return std::all_of(conditions_.begin(), conditions_.end(), [&](const Condition& each) {
        return j < each.first || j >= each.first + each.size || each.holds(point);
    });
}

bool Box::decides(std::size_t j) const {
    return std::any_of(conditions_.begin(), conditions_.end(),
                       [j](const Condition& each) { return each.parent == j; });
}

void Box::rest_idle_variables(double* point) const {
    for (auto next = conditions_.begin(); next != conditions_.end();) {
        const Condition& each = *next++;
        if (each.holds(point)) continue;
        // A variable's conditions stand together, and one that fails is enough.
        next = std::partition_point(next, conditions_.end(), [&](const Condition& other) {
            return other.first == each.first;
        });
        const auto is_own = [&](const Order& order) { return order.first == each.first; };
        if (std::any_of(orders_.begin(), orders_.end(), is_own)) {
            std::iota(point + each.first, point + each.first + each.size, 0.0);
        } else {
            std::copy_n(sides_[3] + each.first, each.size, point + each.first);
        }
    }
}

[[gnu::noinline]] bool Box::snap(const double* position, double* point) const {
    std::copy_n(position, dim(), point);
    for (const std::size_t j : logarithmic_) {
        const double x = position[j];
        // The bounds themselves are reached exactly, which exp(log(bound)) would not do.
        point[j] = within_bounds(j, x <= lower()[j] ? 0 : x >= upper()[j] ? HUGE_VAL : std::exp(x));
    }
    for (const Steps& axis : steps_) {
        point[axis.variable] = axis.value(axis.index(point[axis.variable]));
    }
    for (const Order& order : orders_) {
        list_by_key(position + order.first, order.size, point + order.first);
    }
    return repair(point);
}

void Box::locate(const double* point, double* position) const {
    std::copy_n(point, dim(), position);
    for (const Steps& axis : steps_) {
        position[axis.variable] = axis.position(axis.index_of_value(point[axis.variable]));
    }
    for (const std::size_t j : logarithmic_) position[j] = clip(j, std::log(position[j]));
    for (const Order& order : orders_) {
        for (std::size_t k = 0; k < order.size; ++k) {
            const double item = within_bounds(order.first + k, point[order.first + k]);
            position[order.first + static_cast<std::size_t>(item)] =
                (static_cast<double>(k) + 0.5) / static_cast<double>(order.size);
        }
    }
}

void Box::allow(const double* numbers, double* point) const {
    for (std::size_t j = 0; j < dim(); ++j) point[j] = within_bounds(j, numbers[j]);
    for (const Steps& axis : steps_) {
        point[axis.variable] = axis.value(axis.index_of_value(point[axis.variable]));
    }
    for (const Order& order : orders_) {
        std::vector<double> inverse(order.size);  // inverting twice leaves a true order as it is
        list_by_key(point + order.first, order.size, inverse.data());
        list_by_key(inverse.data(), order.size, point + order.first);
    }
    rest_idle_variables(point);
}

bool Box::allows(const double* const* points, std::size_t count) const {
    std::vector<double> nearest(dim());
    return std::all_of(points, points + count, [&](const double* point) {
        allow(point, nearest.data());
        return std::equal(nearest.begin(), nearest.end(), point);
    });
}

}  // namespace mscso
