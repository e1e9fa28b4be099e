#include "fits/fence.hpp"

#include "numerics/quadratic_program.hpp"

namespace mscso {
namespace {

constexpr double kBendFreedom = 0.3, kOffsetFreedom = 10;  // beside the normal's
constexpr double kTowardsSuccesses =
    0.75;  // of the margin, as a failure teaches the models nothing
constexpr double kFirstReach = 8,
                 kNarrowing = 0.6;  // a smaller part of an edge is more like a sphere

std::optional<Fence> fence_within(const Matrix& successes, const Matrix& failures, double reach) {
    constexpr double kFar = 1e9;
    const Index n = successes.rows();
    LinearLimits limits{Matrix(successes.cols() + failures.cols(), n + 2),
                        {},
                        {},
                        Vector::Constant(n + 2, -kFar),
                        Vector::Constant(n + 2, kFar)};
    Index count = 0;
    const auto add = [&](const Matrix& points, double side) {
        const Index before = count;
        for (Index i = 0; i < points.cols(); ++i) {
            const double square = points.col(i).squaredNorm();
            if (square > reach * reach) continue;
            limits.slopes.row(count++) << side * points.col(i).transpose(), side * square, -side;
        }
        return count > before;
    };
    if (!add(failures, -1) || !add(successes, 1)) return std::nullopt;
    limits.slopes.conservativeResize(count, n + 2);
    limits.values = Vector::Ones(count);
    limits.equal.resize(to_size(count));
    limits.lower[n] = 0;  // the successes lie inside
    Vector freedom = Vector::Ones(n + 2);
    freedom.tail(2) << kBendFreedom, kOffsetFreedom;
    const Vector found =
        solve_quadratic_program(freedom.asDiagonal(), Vector::Zero(n + 2), limits).move;
    const double size = found.head(n).norm();
    if (!((limits.values + limits.slopes * found).maxCoeff() < 0.5 && size > 0))
        return std::nullopt;
    return Fence{found.head(n) / size, found[n] / size, (found[n + 1] - kTowardsSuccesses) / size};
}

}  // namespace

std::optional<Fence> fence_between(const Matrix& successes, const Matrix& failures) {
    std::optional<Fence> found;
    double reach = kFirstReach;
    while (failures.cols() > 0 && !found && reach > 1) {
        found = fence_within(successes, failures, reach);
        reach *= kNarrowing;
    }
    return found;
}

}  // namespace mscso
