#include "searches/local/finish.hpp"

#include "searches/local/polish.hpp"

namespace mscso {
namespace {

constexpr Random kUnused{};  // neither search draws

}  // namespace

Finish::Finish(Run& run, const Limits& limits, std::optional<double> repeats)
    : run_(run), limits_(limits), began_(run.budget().elapsed()), work_(run.box().dim()) {
    if (!repeats) {
        start_polish();
        return;
    }
    auto search =
        std::make_unique<Repeats>(run.box(), kUnused, run.judge(), run.settings().batch_size);
    repeats_ = search.get();
    work_.search = std::move(search);
    start_repeats(*repeats);
}

void Finish::start_polish() {
    work_ = Assignment(run_.box().dim());
    work_.search =
        std::make_unique<Polish>(run_.box(), kUnused, run_.judge(), run_.ledger(), run_.table());
}

void Finish::start_repeats(double evaluations) {
    const std::vector<double> favourite = run_.recommendation();
    std::vector<const double*> points;
    if (!favourite.empty()) points.push_back(favourite.data());
    points.push_back(run_.ledger().best().point(0));
    Population agents = run_.population();
    agents.sort();
    points.insert(points.end(), agents.points.data(), agents.points.data() + agents.size);
    repeats_->start(points, !favourite.empty(), std::max(evaluations, 0.0));
}

bool Finish::is_over() const {
    return work_.search->finished() || run_.budget().elapsed() >= limits_.seconds ||
           run_.has_reached_target();
}

Trials Finish::hand_out(std::size_t count) {
    if (std::exchange(has_strayed_, false)) start_polish();
    const bool resends = std::exchange(must_resend_, false);
    if (!is_waiting() && !is_over()) return next_trials(count);
    Trials given(run_.box().dim());
    const Trials& answers = work_.answers();
    for (std::size_t i = 0; resends && !is_over() && i < answers.size(); ++i) {
        if (!is_finished(answers.states()[i])) given.append(answers.point(i), answers.id(i));
    }
    return given;
}

bool Finish::restore(Trials& one) {
    if (has_strayed_) return false;
    if (!is_waiting() && !work_.search->finished()) next_trials(kMostCount);
    if (record(one, 0)) return true;
    if (repeats_ != nullptr) return false;
    // Another release or processor took other steps, so the polish begins anew from their best.
    has_strayed_ = true;
    for (std::size_t i = 0; i < work_.answers().size(); ++i) run_.withdraw(work_.answers().id(i));
    start_polish();
    return false;
}

Trials Finish::next_trials(std::size_t count) {
    Trials given(run_.box().dim());
    given.conform(run_.judge().outputs());
    const double elapsed = (run_.budget().elapsed() - began_) / (limits_.seconds - began_);
    if (work_.is_idle()) work_.search->ask(count, elapsed);
    const Span rows = work_.unsent();
    // A part of a batch is of no use.
    if (static_cast<double>(rows.last - rows.first) > limits_.evaluations - run_.evaluations())
        return given;
    Rows point(1, given.dim());
    for (std::size_t i = rows.first; i < rows.last && given.size() < count; ++i) {
        run_.box().snap(work_.search->batch().rows[i], point[0]);
        const std::size_t row = given.append(point[0], run_.add(point[0]));
        given.states()[row] = TrialState::kOut;
    }
    work_.take_back(given, {0, given.size()}, std::vector<Score>(given.size()).data(), true);
    std::fill_n(given.states(), given.size(), TrialState::kWaiting);
    return given;
}

bool Finish::record(Trials& trials, std::size_t row) {
    const double* point = run_.point_out(trials.id(row));
    if (!is_finished(trials.states()[row]) || point == nullptr || !trials.is_at(row, point))
        return false;
    run_.record(trials, {row, row + 1});
    const Trials one = trials.only(row);
    Score score;
    run_.judge().score(one, &score);
    work_.claim(one, 0, score);
    return true;
}

std::optional<Estimate> Finish::estimate() {
    if (repeats_ == nullptr) return std::nullopt;
    if (!work_.is_idle()) work_.give_up();
    return repeats_->estimate();
}

void Finish::persist(StateFields fields) {
    fields.field("began", began_);
    work_.search->persist(fields.part("search"));
    work_.persist(fields);
    if (fields.loading()) must_resend_ = true;
}

}  // namespace mscso
