#include "searches/schedule/evidence.hpp"

namespace mscso {

const double* Evidence::constraints_at(const Box& box, const double* position) const {
    static constexpr double kNone = 0;
    if (judge.outputs().constraint_count() == 0) return &kNone;
    if (box.linear().count() > 0) return nullptr;  // the repair has moved it
    std::vector<double> point(box.dim());
    box.snap(position, point.data());
    if (ledger.best().is_at(0, point.data())) return ledger.best().constraints(0);
    return nullptr;
}

bool Evidence::is_plateau(double cost) const {
    std::size_t ties = 0, worse = 0;
    for (const std::size_t row : table.recent()) {
        const double other = judge.sign() * table.rows().value(row);
        ties += other == cost ? 1 : 0, worse += other > cost ? 1 : 0;
    }
    return ties > 1 && ties > worse;
}

Evidence::Nearest Evidence::nearest_trial(const Box& box, const double* position) const {
    Nearest found;
    std::vector<double> other(box.dim());
    for (const std::size_t row : table.recent()) {
        box.locate(table.rows().point(row), other.data());
        double square = 0;
        for (std::size_t j = 0; j < box.dim(); ++j) {
            const double apart = box.fraction(j, position[j]) - box.fraction(j, other[j]);
            square += apart * apart;
        }
        if (std::sqrt(square) < found.distance)
            found = {std::sqrt(square), has_failed(table.rows(), row)};
    }
    return found;
}

double Evidence::trials_in_branch(const Box& box, const double* position) const {
    if (box.conditions().empty()) return 0;
    std::vector<double> point(box.dim());
    box.snap(position, point.data());
    const auto agrees = [&](const double* other) {
        return std::all_of(
            box.conditions().begin(), box.conditions().end(),
            [&](const Condition& each) { return point[each.parent] == other[each.parent]; });
    };
    double count = 0;
    for (const std::size_t row : table.recent()) count += agrees(table.rows().point(row)) ? 1 : 0;
    for (const auto& [id, other] : table.pending) count += agrees(other.data()) ? 1 : 0;
    return count;
}

bool has_failed(const Trials& trials, std::size_t row) {
    const double* constraints = trials.constraints(row);
    return !std::isfinite(trials.value(row)) ||
           !std::all_of(constraints, constraints + trials.outputs().constraint_count(),
                        [](double value) { return std::isfinite(value); });
}

std::vector<std::size_t> nearly_continuous(const Box& box) {
    std::vector<std::size_t> chosen = box.continuous();
    for (const Steps& axis : box.steps()) {
        if (axis.has_many_levels()) chosen.push_back(axis.variable);
    }
    return chosen;
}

}  // namespace mscso
