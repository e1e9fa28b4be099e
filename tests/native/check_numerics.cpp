// Holds the solvers of cpp/numerics to independent answers on random instances.
#include "numerics/ball_program.hpp"
#include "numerics/linear_rows.hpp"
#include "random_matrices.hpp"

namespace mscso::checks {
namespace {

LinearLimits only_bounds(Index n, double width) {
    return {Matrix(0, n), Vector(0), {}, Vector::Constant(n, -width), Vector::Constant(n, width)};
}

// The solution is planted: the gradient is chosen to meet the optimality conditions there.
void check_quadratic_program(bool has_repeated_limit) {
    const Index n = 1 + up_to(11);
    const Matrix root = normal(n, n) + 3 * std::sqrt(n) * Matrix::Identity(n, n);
    const Vector wanted = normal(n);
    Vector gradient = -inverse_of(root * root.transpose()) * wanted;
    LinearLimits limits = only_bounds(n, 10);
    Index active = 0;
    for (Index j = 0; j < n; ++j) {
        if (draws.uniform() > 0.2) continue;
        const bool is_upper = draws.coin();
        (is_upper ? limits.upper : limits.lower)[j] = wanted[j];
        gradient[j] -= (is_upper ? 1 : -1) * (0.1 + draws.uniform());
        ++active;
    }
    Vector multipliers = Vector::Zero(up_to(2 * n));
    for (double& multiplier : multipliers) {
        const Vector slope = normal(n) * std::pow(10, 2 * draws.symmetric());
        const bool is_active = active < n && draws.coin(), is_equality = is_active && draws.coin();
        if (is_active) multiplier = (is_equality ? draws.normal() : 0.1 + draws.uniform());
        multiplier /= slope.norm();
        active += is_active ? 1 : 0;
        gradient -= multiplier * slope;
        limits.append(slope, -slope.dot(wanted) - (is_active ? 0 : slope.norm()), is_equality);
    }
    if (has_repeated_limit && multipliers.size() > 0)
        limits.append(2 * limits.slopes.row(0), 2 * limits.values[0], limits.equal[0]);
    const QpSolution found = solve_quadratic_program(root, gradient, limits);
    expect(found.feasible, "a quadratic program is feasible");
    expect_near(found.move, wanted, 1e-8, "a quadratic program's step");
    if (!has_repeated_limit)
        expect_near(found.multipliers, multipliers, 1e-4, "a quadratic program's multipliers");
}

// Softened equalities are a quadratic penalty, whose minimum solves a linear system.
void check_contradictory_limits() {
    const Index n = 1 + up_to(5);
    const Matrix identity = Matrix::Identity(n, n);
    const Vector gradient = normal(n);
    LinearLimits limits = only_bounds(n, 1e6);
    for (Index k = 0; k < n + 2; ++k) limits.append(normal(n), draws.normal(), true);
    expect(!solve_quadratic_program(identity, gradient, limits).feasible, "a contradiction shows");
    const double softness = 0.01 + draws.uniform();
    const Matrix across = limits.slopes.transpose() / softness;
    expect_near(
        solve_quadratic_program(identity, gradient, limits, softness).move,
        -inverse_of(identity + across * limits.slopes) * (gradient + across * limits.values), 1e-8,
        "a softened step");
}

struct Quadratics final : SmoothFunctions {
    Vector at_origin;
    Matrix gradients;  // a row for each
    std::vector<Matrix> hessians;

    Vector values(const Vector& z) const override {
        return at_origin + (gradients + slopes(z)) * z / 2;
    }
    Matrix slopes(const Vector& z) const override {
        Matrix found = gradients;
        for (Index k = 0; k < found.rows(); ++k) found.row(k) += Vector(hessians[to_size(k)] * z);
        return found;
    }
    Matrix hessian(const Vector& z, const Vector& weights) const override {
        Matrix total = Matrix::Zero(z.size(), z.size());
        for (Index k = 0; k < weights.size(); ++k) total += weights[k] * hessians[to_size(k)];
        return total;
    }
};

BallProgram::Solution solve_in_ball(const Quadratics& functions, const std::vector<bool>& equal,
                                    double radius) {
    const Index n = functions.gradients.cols();
    const Matrix identity = Matrix::Identity(n, n);
    return BallProgram{&functions,
                       equal,
                       Vector::Zero(to_index(equal.size())),
                       Vector::Zero(n),
                       radius,
                       &identity,
                       &identity,
                       only_bounds(n, 100)}
        .solve();
}

// A step with (H + multiplier I) z = -g, for a positive definite sum, is the global minimum within
// its own length (More and Sorensen 1983). Returns the share of its decrease that is found.
double share_of_decrease_in_ball(bool is_convex) {
    const Index n = 1 + up_to(9);
    const Matrix shifted = positive_definite(n);
    const double multiplier = is_convex ? 0.2 * draws.uniform() : 0.2 + draws.uniform();
    const Vector wanted = normal(n).normalized();
    Quadratics cost;
    cost.at_origin = Vector::Zero(1);
    cost.gradients = -(shifted * wanted).transpose();
    cost.hessians = {shifted - multiplier * Matrix::Identity(n, n)};
    const Vector found = solve_in_ball(cost, {}, 1).z;
    expect(found.norm() < 1.0501, "a step stays within 5% of its ball");
    return cost.values(found)[0] / cost.values(wanted)[0];
}

// The solution is planted inside the ball, on curved constraints. The iterations are few, so a
// hard instance may be left unfinished.
bool finds_constrained_step() {
    const Index n = 2 + up_to(6), m = 1 + up_to(n / 2 - 1);
    const Vector wanted = 0.5 * normal(n).normalized();
    Vector multipliers(m);
    Quadratics functions;
    functions.at_origin = Vector::Zero(m + 1);
    functions.gradients = normal(m + 1, n);
    functions.hessians = {positive_definite(n)};
    std::vector<bool> equal;
    for (double& multiplier : multipliers) {
        multiplier = 0.2 + draws.uniform();
        equal.push_back(draws.coin());
        functions.hessians.emplace_back(0.3 * positive_definite(n));
    }
    const Matrix slopes = functions.slopes(wanted);
    functions.gradients.row(0) -= slopes.row(0) + multipliers.transpose() * slopes.bottomRows(m);
    functions.at_origin = -functions.values(wanted);
    const BallProgram::Solution found = solve_in_ball(functions, equal, 1);
    expect(found.is_feasible, "a step in a ball is feasible");
    return (found.z - wanted).norm() < 3e-3 &&
           (found.multipliers - multipliers).norm() < 0.02 * (1 + multipliers.norm());
}

// The nearest point of the unit box with low <= A x <= high, by alternating projections (Dykstra
// 1983).
Vector nearest_within(const Matrix& rows, const LinearRows& limits, Vector x) {
    Matrix corrections = Matrix::Zero(x.size(), rows.rows() + 1);
    for (int sweep = 0; sweep < 3000; ++sweep) {
        for (Index r = 0; r <= rows.rows(); ++r) {
            const Vector from = x + corrections.col(r);
            x = from.cwiseMax(0).cwiseMin(1);
            if (r < rows.rows()) {
                const double value = rows.row(r).dot(from);
                const double allowed =
                    std::clamp(value, limits.low[to_size(r)], limits.high[to_size(r)]);
                x = from + rows.row(r).transpose() * (allowed - value) / rows.row(r).squaredNorm();
            }
            corrections.col(r) = from - x;
        }
    }
    return x;
}

void check_linear_repair(bool has_inequalities) {
    const Index n = 3 + up_to(7), m = 1 + up_to(n / 3);
    const Matrix rows = normal(m, n);  // in widths of the bounds
    const Vector widths = (2 * normal(n)).array().exp(), zeros = Vector::Zero(n);
    Vector inside(n), start(n);
    std::vector<std::size_t> movable;
    for (Index j = 0; j < n; ++j) {
        inside[j] = 0.1 + 0.8 * draws.uniform(), start[j] = draws.uniform();
        movable.push_back(to_size(j));
    }
    LinearRows limits;
    const bool is_two_sided = has_inequalities && draws.coin();
    for (Index r = 0; r < m; ++r) {
        for (Index j = 0; j < n; ++j) limits.matrix.push_back(rows(r, j) / widths[j]);
        const bool is_inequality = has_inequalities && draws.coin();
        const double value = rows.row(r).dot(inside),
                     room = is_inequality ? 0.2 * draws.uniform() : 0;
        limits.low.push_back(is_inequality && !is_two_sided ? -HUGE_VAL : value - room);
        limits.high.push_back(value + room);
    }
    Vector point = start.cwiseProduct(widths);
    limits.repair(movable, zeros.data(), widths.data(), point.data());
    expect(limits.miss(point.data()) == 0, "a repaired point meets its limits");
    if (is_two_sided) return;
    // Moving a slack variable costs a little, so an inequality's repair is not quite the nearest.
    expect_near(point.cwiseQuotient(widths), nearest_within(rows, limits, start),
                has_inequalities ? 2e-3 : 1e-6, "a repaired point");
}

}  // namespace

void check_numerics() {
    constexpr int kInstances = 300;
    for (const bool variant : {false, true}) {
        double least = 1, total = 0, solved = 0;
        for (int i = 0; i < kInstances; ++i) {
            check_quadratic_program(variant);
            check_contradictory_limits();
            solved += finds_constrained_step() ? 1 : 0;
            check_linear_repair(variant);
            const double share = share_of_decrease_in_ball(variant);
            least = std::min(least, share), total += share;
        }
        expect(solved >= 0.99 * kInstances, "constrained steps in a ball reach their minimum");
        // A step of 0.93 radii counts as on the surface, and a decrease may go with its square.
        expect(least > 0.93 * 0.93,
               "a step gets " + std::to_string(least) + " of the best decrease");
        expect(total > 0.98 * kInstances, "steps get nearly all of the best decrease");
    }
}

}  // namespace mscso::checks
