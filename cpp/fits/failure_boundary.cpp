#include "fits/failure_boundary.hpp"

#include "numerics/quadratic_program.hpp"

namespace mscso {
namespace {

// Prior deviations beside the normal's: a boundary is nearly flat, and may lie anywhere.
constexpr double kCurvatureDeviation = 0.3, kOffsetDeviation = 10;
// The boundary moves this share of the margin towards the successes, as a failure teaches nothing.
constexpr double kTowardsSuccesses = 0.75;
// Ever fewer radii are tried, as a smaller part of a boundary is more like a sphere.
constexpr double kFirstReach = 8, kNarrowing = 0.6;

std::optional<FailureBoundary> boundary_within(const Matrix& successes, const Matrix& failures,
                                               double reach) {
    constexpr double kFar = 1e9;  // stands for no bound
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
    Vector deviations = Vector::Ones(n + 2);
    deviations.tail(2) << kCurvatureDeviation, kOffsetDeviation;
    const Vector found =
        solve_quadratic_program(deviations.asDiagonal(), Vector::Zero(n + 2), limits).move;
    const double size = found.head(n).norm();
    if (!((limits.values + limits.slopes * found).maxCoeff() < 0.5 && size > 0))
        return std::nullopt;
    return FailureBoundary{found.head(n) / size, found[n] / size,
                           (found[n + 1] - kTowardsSuccesses) / size};
}

}  // namespace

std::optional<FailureBoundary> boundary_between(const Matrix& successes, const Matrix& failures) {
    std::optional<FailureBoundary> found;
    double reach = kFirstReach;
    while (failures.cols() > 0 && !found && reach > 1) {
        found = boundary_within(successes, failures, reach);
        reach *= kNarrowing;
    }
    return found;
}

}  // namespace mscso
