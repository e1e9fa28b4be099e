#include "core/ledger.hpp"

namespace mscso {

void Ledger::conform(const Outputs& outputs) {
    first_.conform(outputs);
    best_.conform(outputs);
    if (front) front->conform(outputs);
    if (excerpt) excerpt->conform(outputs);
}

[[gnu::noinline]] void Ledger::keep(Trials& slot, const Trials& trials, std::size_t row) {
    slot.clear();
    slot.append(trials, row);
}

bool Ledger::enter(const Trials& trials, const Judge& judge, Score* scores) {
    const double lowest = judge.score(trials, scores);
    const bool has_best = best_.size() > 0 && best_score_.excess == 0;
    const bool are_later = has_best && trials.has_consecutive_ids() && trials.id(0) > best_.id(0);
    if (has_best && (are_later ? lowest >= best_score_.cost : lowest > best_score_.cost))
        return false;
    if (trials.outputs().version != best_.outputs().version) return false;

    const TrialState* states = trials.states();
    std::size_t row = 0;
    // The usual case: the lowest cost is feasible, so it is the best.
    while (are_later && row < trials.size() && scores[row].cost != lowest) ++row;
    if (are_later && row < trials.size() && scores[row].excess == 0) {
        keep(best_, trials, row);
        best_score_ = scores[row];
        return true;
    }
    row = trials.size();
    for (std::size_t i = 0; i < trials.size(); ++i) {
        if (!is_finished(states[i])) continue;
        if (row == trials.size() && (first_.size() == 0 || trials.id(i) < first_.id(0))) {
            keep(first_, trials, i);
        }
        if (row == trials.size() || scores[i] < scores[row]) row = i;
    }
    if (row == trials.size()) return false;
    const bool better = best_.size() == 0 || scores[row] < best_score_;
    if (better || (trials.id(row) < best_.id(0) && !(best_score_ < scores[row]))) {
        keep(best_, trials, row);
        best_score_ = scores[row];
    }
    return better;
}

[[gnu::noinline]] void Ledger::rejudge(const Judge& judge) { judge.score(best_, &best_score_); }

History::Entry Ledger::standing(double evaluations, const Judge& judge) const {
    const bool feasible = best_score_.violation + best_score_.mismatch == 0;
    return {evaluations, judge.sign() * best_score_.value, feasible ? 1.0 : 0.0};
}

void Ledger::persist(const StateFields& fields) {
    first_.persist(fields.part("first"));
    best_.persist(fields.part("best"));
    fields.require(best_.size() <= 1 && first_.size() == best_.size(), "best.ids");
    history.persist(fields.part("history"));
}

}  // namespace mscso
