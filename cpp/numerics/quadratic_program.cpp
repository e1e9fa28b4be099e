// The dual active-set method of Arnstrom, Bemporad and Axehill (2022). In the variables y of
// d = root y the problem is one of least distance. A small term on the dual's diagonal lets it
// pass over dependent limits, and iterative refinement removes that term's effect.
#include "numerics/quadratic_program.hpp"

#include <algorithm>
#include <cmath>

namespace mscso {
namespace {

constexpr double kRegularisation = 1e-12;  // this ridge is well above the normals' rounding
constexpr double kLeastViolation = 1e-15;  // a smaller violation, beside the step, is none
constexpr double kLeastNormal = 1e-150;    // the square of a shorter one underflows
// A limit counts as met within these shares of its first miss, of the step, and of the box.
constexpr double kOfMiss = 1e-3, kOfStep = 1e-6, kOfBox = 1e-12;

// Minimises |y - origin|^2 / 2 subject to normals' y <= bounds, with normals of length 1 or 0.
// `ridge` is added to the diagonal of the dual.
class LeastDistance {
  public:
    LeastDistance(const Matrix& normals, const Vector& bounds, const Vector& ridge,
                  const std::vector<bool>& equal, const Vector& origin)
        : y(origin),
          multipliers(Vector::Zero(bounds.size())),
          normals_(normals),
          bounds_(bounds),
          ridge_(ridge),
          equal_(equal) {}

    Vector y, multipliers;

    void solve() {
        std::vector<bool> is_active(to_size(bounds_.size()));
        const Index most_changes = 3 * bounds_.size() + 10;  // more would be cycling
        for (Index change = 0; change < most_changes; ++change) {
            std::fill(is_active.begin(), is_active.end(), false);
            for (const Index k : active_) is_active[to_size(k)] = true;
            const Vector excess = normals_.transpose() * y - bounds_;
            Index worst = -1;
            double most = kLeastViolation * y.norm();
            for (Index k = 0; k < excess.size(); ++k) {
                const double amount = is_equality(k) ? std::abs(excess[k]) : excess[k];
                if (is_active[to_size(k)] || !(amount > most)) continue;
                worst = k;
                most = amount;
            }
            if (worst < 0) return;
            activate(worst);
            while (!reach_optimum_of_active()) {
            }
            if (multipliers[worst] == 0) return;  // rounding allows no more progress
        }
    }

    void refine() {
        const Vector excess = normals_.transpose() * y - bounds_;
        const Vector change = solve_active(excess);
        for (Index i = 0; i < change.size(); ++i) y -= change[i] * normals_.col(active(i));
    }

  private:
    bool is_equality(Index k) const { return to_size(k) < equal_.size() && equal_[to_size(k)]; }
    Index count() const { return to_index(active_.size()); }
    Index active(Index i) const { return active_[to_size(i)]; }

    // `factor_` holds R, with R'R the Gram matrix of the active normals.
    void activate(Index k) {
        const Index last = count();
        if (last == factor_.rows()) factor_.conservativeResize(2 * last + 8, 2 * last + 8);
        auto column = factor_.col(last);
        for (Index i = 0; i < last; ++i) {
            const double product = normals_.col(active(i)).dot(normals_.col(k));
            column[i] = (product - factor_.col(i).head(i).dot(column.head(i))) / factor_(i, i);
        }
        const double rest = normals_.col(k).squaredNorm() - column.head(last).squaredNorm();
        column[last] = std::sqrt(std::max(rest, 0.0) + ridge_[k]);
        active_.push_back(k);
    }

    // Givens rotations make R triangular again.
    void release(Index place) {
        multipliers[active(place)] = 0;
        active_.erase(active_.begin() + place);
        for (Index j = place; j < count(); ++j) {
            factor_.col(j).head(j + 2) = factor_.col(j + 1).head(j + 2);
        }
        for (Index i = place; i < count(); ++i) {
            const double length = std::hypot(factor_(i, i), factor_(i + 1, i));
            const double c = factor_(i, i) / length, s = factor_(i + 1, i) / length;
            for (Index j = i; j < count(); ++j) {
                const double above = factor_(i, j), below = factor_(i + 1, j);
                factor_(i, j) = c * above + s * below;
                factor_(i + 1, j) = c * below - s * above;
            }
        }
    }

    Vector solve_active(const Vector& by_limit) const {
        Vector x(count());
        for (Index i = 0; i < count(); ++i) {
            x[i] = (by_limit[active(i)] - factor_.col(i).head(i).dot(x.head(i))) / factor_(i, i);
        }
        for (Index i = count(); i-- > 0;) {
            x[i] /= factor_(i, i);
            x.head(i) -= x[i] * factor_.col(i).head(i);
        }
        return x;
    }

    // Returns false if a multiplier fell to 0 on the way, and its limit was released.
    bool reach_optimum_of_active() {
        Vector excess(bounds_.size());
        for (const Index k : active_) {
            excess[k] = normals_.col(k).dot(y) - bounds_[k] - ridge_[k] * multipliers[k];
        }
        const Vector change = solve_active(excess);
        double length = 1;
        Index blocking = -1;
        for (Index i = 0; i < count(); ++i) {
            const double held = multipliers[active(i)];
            if (is_equality(active(i)) || !(held + length * change[i] < 0)) continue;
            length = std::max(0.0, -held / change[i]);
            blocking = i;
        }
        for (Index i = 0; i < count(); ++i) {
            multipliers[active(i)] += length * change[i];
            y -= (length * change[i]) * normals_.col(active(i));
        }
        if (blocking >= 0) release(blocking);
        return blocking < 0;
    }

    const Matrix& normals_;
    const Vector &bounds_, &ridge_;
    const std::vector<bool>& equal_;
    std::vector<Index> active_;
    Matrix factor_;
};

}  // namespace

void LinearLimits::append(const Vector& slope, double value, bool is_equality) {
    const Index last = values.size();
    slopes.conservativeResize(last + 1, slope.size());
    values.conservativeResize(last + 1);
    slopes.row(last) = slope;
    values[last] = value;
    equal.push_back(is_equality);
}

Vector LinearLimits::misses(const Vector& at) const {
    Vector amounts = at;
    for (Index k = 0; k < at.size(); ++k) {
        amounts[k] = equal[to_size(k)] ? std::abs(at[k]) : std::max(at[k], 0.0);
    }
    return amounts;
}

QpSolution solve_quadratic_program(const Matrix& root, const Vector& gradient,
                                   const LinearLimits& limits, double softness) {
    const Index n = gradient.size(), m = limits.values.size();
    Matrix normals(n, m + 2 * n);
    Vector bounds(m + 2 * n), ridge = Vector::Constant(m + 2 * n, kRegularisation);
    if (m > 0) normals.leftCols(m).noalias() = root.transpose() * limits.slopes.transpose();
    normals.middleCols(m, n) = root.transpose();
    normals.rightCols(n) = -root.transpose();
    bounds << -limits.values, limits.upper, -limits.lower;
    Vector lengths = normals.colwise().norm();
    for (Index k = 0; k < bounds.size(); ++k) {
        if (!(lengths[k] > kLeastNormal)) {  // no move can help such a limit
            normals.col(k).setZero();
            lengths[k] = 1;
            bounds[k] = 0;
        }
        normals.col(k) /= lengths[k];
        bounds[k] /= lengths[k];
        if (k < m) ridge[k] += softness / (lengths[k] * lengths[k]);
    }
    const Vector origin = -root.transpose() * gradient;
    LeastDistance problem(normals, bounds, ridge, limits.equal, origin);
    problem.solve();
    for (int pass = 0; softness == 0 && pass < 2; ++pass) problem.refine();

    QpSolution step{root * problem.y, problem.multipliers.head(m).cwiseQuotient(lengths.head(m))};
    step.move = step.move.cwiseMax(limits.lower).cwiseMin(limits.upper);
    if (!step.move.allFinite()) return {Vector::Zero(n), Vector::Zero(m), false};
    if (m == 0) return step;
    const Vector before = limits.misses(limits.values);
    const Vector after = limits.misses(limits.values + limits.slopes * step.move);
    const Vector sizes = limits.slopes.rowwise().norm();
    for (Index k = 0; k < m; ++k) {
        const double allowed =
            kOfMiss * before[k] + (kOfStep * step.move.norm() + kOfBox) * sizes[k];
        step.feasible = step.feasible && (sizes[k] == 0 || after[k] <= allowed);
    }
    return step;
}

}  // namespace mscso
