#include "searches/schedule/assignment.hpp"

namespace mscso {

bool Assignment::take_back(const Trials& trials, Span rows, const Score* scores, bool waits) {
    const TrialState* states = trials.states();
    const bool is_whole = rows.first == 0 && rows.last == search->batch().points;
    if (is_whole && (!waits || trials.all_are(TrialState::kEvaluated, rows) ||
                     std::all_of(states, states + rows.last, is_finished))) {
        search->accept(scores, trials);
        return true;
    }
    answers_.conform(trials.outputs());
    for (std::size_t i = rows.first; i < rows.last; ++i) answers_.append(trials, i);
    scores_.insert(scores_.end(), scores + rows.first, scores + rows.last);
    waited_ = 0;
    return tell_if_whole();
}

// A trial is known by its id, as it may have been moved. A twin waits for another's trial, and is
// known by its point.
bool Assignment::claim(const Trials& trials, std::size_t row, const Score& score) {
    answers_.conform(trials.outputs());
    bool is_awaited = false;
    for (std::size_t i = 0; i < answers_.size(); ++i) {
        const TrialState state = answers_.states()[i];
        const bool is_twin = state == TrialState::kWaiting;
        const bool is_same =
            is_twin ? answers_.is_at(i, trials.point(row)) : answers_.id(i) == trials.id(row);
        if (is_finished(state) || !is_same) continue;
        answers_.overwrite(i, trials, row);
        scores_[i] = score;
        if (is_twin) answers_.states()[i] = TrialState::kRecalled;
        is_awaited = true;
    }
    waited_ = is_awaited ? 0 : waited_ + 1;
    if (is_awaited) tell_if_whole();
    return is_awaited;
}

void Assignment::give_up() {
    for (std::size_t i = 0; i < answers_.size(); ++i) {
        if (!is_finished(answers_.states()[i])) answers_.fail(i);
    }
    tell_if_whole();
}

bool Assignment::tell_if_whole() {
    if (answers_.size() < search->batch().points || !answers_.all_are_finished()) return false;
    search->accept(scores_.data(), answers_);
    answers_.clear();
    scores_.clear();
    return true;
}

void Assignment::rerank(const Judge& judge) {
    for (Score& score : scores_) judge.rank(score);
    search->rerank(judge);
}

void Assignment::persist(StateFields fields) {
    answers_.persist(fields.part("answers"));
    fields.require(answers_.size() <= search->batch().points, "answers.ids");
    scores_.resize(answers_.size());
    fields.field("scores", scores_);
    fields.bounded("waited", waited_, 0, kMostCount);
}

}  // namespace mscso
