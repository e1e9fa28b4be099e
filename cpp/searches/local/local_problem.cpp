#include "searches/local/local_problem.hpp"

#include <numeric>

#include "searches/local/linear_limits.hpp"

namespace mscso {

LocalProblem::LocalProblem(const Box& box, const Judge& judge, std::vector<std::size_t> variables,
                           std::vector<double> weights)
    : box_(box),
      judge_(judge),
      free_(std::move(variables)),
      equal_(judge.outputs().equalities()),
      weights_(std::move(weights)) {}

Vector LocalProblem::fractions(const double* position) const {
    Vector u(dim());
    for (Index k = 0; k < dim(); ++k)
        u[k] = box_.fraction(free_[to_size(k)], position[free_[to_size(k)]]);
    return u;
}

Vector LocalProblem::resolutions() const {
    constexpr double kOfLogarithm = 0.08;  // a logarithm's levels are wider at the low end
    Vector least = Vector::Zero(dim());
    for (const Steps& axis : box_.steps()) {
        const Index k = std::find(free_.begin(), free_.end(), axis.variable) - free_.begin();
        const bool is_log = box_.is_logarithmic(axis.variable);
        if (k < dim()) least[k] = std::max(1 / axis.count, is_log ? kOfLogarithm : 0);
    }
    return least;
}

void LocalProblem::write(const Vector& u, double* position) const {
    for (Index k = 0; k < dim(); ++k) {
        const std::size_t j = free_[to_size(k)];
        position[j] = u[k] >= 1 ? box_.upper()[j] : box_.at_fraction(j, u[k]);
    }
}

// What the box repairs is all rounding here, and `limits` has its exact form.
Vector LocalProblem::outcome(double cost, const double* constraints) const {
    Vector scaled(1 + constraint_count());
    scaled[0] = cost;
    for (std::size_t c = 0; c < equal_.size(); ++c) {
        scaled[to_index(c + 1)] =
            judge_.outputs().is_repaired(c) ? 0 : constraints[c] / judge_.scales()[c];
    }
    return scaled;
}

Vector LocalProblem::outcome(const Trials& trials, std::size_t row) const {
    double cost = judge_.sign() * trials.value(row);
    if (has_several_costs()) {
        std::vector<double> costs(trials.outputs().objectives);
        const bool is_known =
            costs.size() == weights_.size() && judge_.costs(trials, row, costs.data());
        cost =
            is_known ? std::inner_product(costs.begin(), costs.end(), weights_.begin(), 0.0) : kNaN;
    }
    return outcome(cost, trials.constraints(row));
}

Vector LocalProblem::reached(const Trials& trials, std::size_t row) const {
    if (box_.is_plain()) return fractions(trials.point(row));
    std::vector<double> position(box_.dim());
    box_.locate(trials.point(row), position.data());
    return fractions(position.data());
}

LinearLimits LocalProblem::limits(const double* position, const Vector& here, const Vector& outcome,
                                  const Matrix& slopes, const Vector& margins) const {
    const Index m = constraint_count();
    LinearLimits found{slopes.bottomRows(m), outcome.tail(m), equal_, (-here).cwiseMin(0),
                       (1 - here.array()).max(0)};
    for (Index c = 0; c < m; ++c) found.values[c] += equal_[to_size(c)] ? 0 : margins[c];

    add_linear_limits(position, here, found);
    return found;
}

void LocalProblem::add_linear_limits(const double* position, const Vector& here,
                                     LinearLimits& limits) const {
    if (box_.linear().count() == 0) return;
    std::vector<double> moved(position, position + box_.dim()), point(box_.dim());
    write(here, moved.data());
    box_.snap(moved.data(), point.data());
    Vector rates(dim());
    for (Index k = 0; k < dim(); ++k) {
        const std::size_t j = free_[to_size(k)];
        rates[k] = box_.width(j) * (box_.is_logarithmic(j) ? point[j] : 1);
    }
    append_linear_limits(box_, point.data(), free_, rates, limits);
}

Vector LocalProblem::room_ahead(const double* position, const Vector& here) const {
    LinearLimits found{Matrix(0, dim()), Vector(0), {}, {}, 1 - here.array()};
    add_linear_limits(position, here, found);
    for (Index r = 0; r < found.values.size(); ++r) {
        for (Index k = 0; k < dim() && !found.equal[to_size(r)]; ++k) {
            if (found.slopes(r, k) > 0)
                found.upper[k] = std::min(found.upper[k], -found.values[r] / found.slopes(r, k));
        }
    }
    return found.upper;
}

Index LocalProblem::repaired_count() const {
    Index count = 0;
    for (std::size_t r = 0; r < box_.linear().count(); ++r)
        count += box_.linear().is_equality(r) ? 1 : 0;
    return count;
}

Vector LocalProblem::misses(const Vector& outcome, const Vector& margins) const {
    Vector amounts(constraint_count());
    for (Index c = 0; c < amounts.size(); ++c) {
        const double value = outcome[c + 1];
        amounts[c] = equal_[to_size(c)] ? std::abs(value) : std::max(value + margins[c], 0.0);
    }
    return amounts;
}

}  // namespace mscso
