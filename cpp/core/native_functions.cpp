#include "core/native_functions.hpp"

namespace mscso {

bool NativeFunctions::may_be_slow() const {
    return (objective && objective->may_be_slow()) ||
           std::any_of(constraints.begin(), constraints.end(),
                       [](const Constraint& each) { return each.compiled != nullptr; });
}

void NativeFunctions::evaluate(Trials& trials, Span rows, TrialState then) const {
    TrialState* states = trials.states();
    // The usual case, in one piece: every row of a new batch goes to the objective.
    const bool together = trials.all_are(TrialState::kWaiting, rows) &&
                          trials.has_consecutive_ids() && !layout->has_guards();
    if (together && objective && rows.first < rows.last) evaluate_objective(trials, rows);
    if (together && constraints.empty()) return trials.set_states(rows, then);
    std::vector<double> values;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (states[row] != TrialState::kWaiting) continue;
        evaluate_constraints(trials, row, values);
        if (objective && !together) {
            if (layout->admits(trials.constraints(row), screens)) {
                evaluate_objective(trials, {row, row + 1});
            } else {
                trials.set_value_only(row, withheld_value);
                if (objective->outputs().constraint_count() > 0) {
                    layout->standardise(0, nullptr, trials.constraints(row));
                }
            }
        }
        states[row] = then;
    }
}

void NativeFunctions::evaluate_objective(Trials& trials, Span rows) const {
    objective->evaluate({trials.points() + rows.first, rows.last - rows.first,
                         trials.outcome(rows.first), trials.width(),
                         noise + trials.id(rows.first)});
}

[[gnu::noinline]] void NativeFunctions::evaluate_constraints(Trials& trials, std::size_t row,
                                                             std::vector<double>& values) const {
    for (const Constraint& each : constraints) {
        if (each.compiled) {
            values.resize(1);
            each.compiled->evaluate({trials.points() + row, 1, values.data(), 1, 0});
        } else {
            values.resize(each.matrix.rows());
            for (std::size_t k = 0; k < values.size(); ++k) {
                values[k] = each.matrix.row_times(k, trials.point(row));
            }
        }
        layout->standardise(each.source, values.data(), trials.constraints(row));
    }
}

}  // namespace mscso
