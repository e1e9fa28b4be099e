#include "searches/trust_region/rounded_step.hpp"

namespace mscso {

void hold(BallProgram& program, Index coordinate, double offset) {
    const double move = offset - program.axes->row(coordinate).dot(program.centre);
    program.centre += move * program.inverse->col(coordinate);
    program.limits.lower[coordinate] = program.limits.upper[coordinate] = offset;
}

void widen_for_jump(BallProgram& program, Index coordinate, double gap) {
    constexpr double kFollowing = 3, kLongest = 1;  // in radii
    const double jump = std::min(gap / program.axes->row(coordinate).norm(), kLongest);
    program.radius = std::max(program.radius, kFollowing * jump);
}

BallProgram::Solution round_to_levels(BallProgram program, BallProgram::Solution relaxed,
                                      const Coordinates& coordinates, const Vector& origin,
                                      Random& random) {
    constexpr std::size_t kMostBranched = 5;  // the finest go to their nearest level
    constexpr double kOnLevel = 0.01;  // a value within this share of the gap needs no branching
    const Vector gaps = coordinates.gaps(origin);
    std::vector<std::pair<double, const Coordinates::Axis*>> order;  // about the coarsest first
    for (const Coordinates::Axis& axis : coordinates.axes()) {
        const Index j = axis.first;
        if (axis.steps == nullptr || program.limits.lower[j] == program.limits.upper[j]) continue;
        order.emplace_back(-gaps[j] / program.axes->row(j).norm() * (1 + random.uniform()), &axis);
    }
    std::sort(order.begin(), order.end());
    const auto wanted = [&](Index j) { return origin[j] + program.axes->row(j).dot(relaxed.z); };
    if (order.size() > kMostBranched) {
        for (; order.size() > kMostBranched; order.pop_back()) {
            const Coordinates::Axis& axis = *order.back().second;
            hold(program, axis.first, axis.level(wanted(axis.first), 0) - origin[axis.first]);
        }
        relaxed = program.solve();
    }
    for (const auto& [coarseness, axis] : order) {
        const Index j = axis->first;
        const double near = axis->level(wanted(j), 0),
                     other = axis->level(wanted(j), wanted(j) > near ? 1 : -1);
        const bool is_on_level = std::abs(wanted(j) - near) < kOnLevel * gaps[j];
        BallProgram rival = program;
        const auto settle = [&](BallProgram& own, double level) {
            const double move = level - origin[j] - own.axes->row(j).dot(own.centre);
            if (std::abs(move) > kOnLevel * gaps[j]) widen_for_jump(own, j, gaps[j]);
            hold(own, j, level - origin[j]);
        };
        settle(program, near);
        if (is_on_level && axis != order.back().second) continue;
        relaxed = program.solve();
        if (is_on_level || other == near) continue;
        settle(rival, other);
        const BallProgram::Solution found = rival.solve();
        const Vector weights =
            found.multipliers.cwiseAbs().cwiseMax(relaxed.multipliers.cwiseAbs());
        const auto merit = [&](const Vector& z) {
            return program.merit(program.functions->values(z), weights);
        };
        if (merit(found.z) < merit(relaxed.z)) program = rival, relaxed = found;
    }
    return relaxed;
}

}  // namespace mscso
