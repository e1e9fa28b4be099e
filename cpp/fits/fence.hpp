#pragma once

#include <optional>

#include "numerics/quadratic_program.hpp"

namespace mscso {

// The side normal' z <= room of a plane.
struct Fence {
    Vector normal;
    double room;
};

// The plane that parts the failures from the successes and the origin with the widest margin
// (Boser, Guyon and Vapnik 1992). None if no plane does, as when calls fail by chance. Points are
// columns.
inline std::optional<Fence> fence_between(const Matrix& successes, const Matrix& failures) {
    constexpr double kFar = 1e9;
    const Index n = successes.rows(), good = successes.cols() + 1, count = good + failures.cols();
    if (failures.cols() == 0) return std::nullopt;
    LinearLimits limits{Matrix::Zero(count, n + 1), Vector::Ones(count),
                        std::vector<bool>(to_size(count)), Vector::Constant(n + 1, -kFar),
                        Vector::Constant(n + 1, kFar)};
    limits.slopes.block(1, 0, good - 1, n) = successes.transpose();
    limits.slopes.block(good, 0, failures.cols(), n) = -failures.transpose();
    limits.slopes.col(n).head(good).setConstant(-1);
    limits.slopes.col(n).tail(failures.cols()).setConstant(1);
    Matrix root = Matrix::Identity(n + 1, n + 1);
    root(n, n) = 10;  // the offset is nearly free
    const Step plane = solve_quadratic_program(root, Vector::Zero(n + 1), limits);
    const bool parts = (limits.values + limits.slopes * plane.move).maxCoeff() < 0.5;
    // It stands nearer to the successes, as a failure teaches the models nothing.
    return parts ? std::optional(Fence{plane.move.head(n), std::max(plane.move[n] - 0.75, 0.0)})
                 : std::nullopt;
}

}  // namespace mscso
