#include "bindings/calls/jit.hpp"

namespace mscso::bindings {
namespace {

// Whether a trial takes the place of the best. As in the ledger, the lower id wins a tie.
bool displaces(const Score& score, std::uint64_t id, const Score& best, std::uint64_t best_id) {
    return score < best || (!(best < score) && id < best_id);
}

bool are_near(const Box& box, const double* a, const double* b) {
    constexpr double kNear = 1e-6;  // of a variable's size
    for (std::size_t j = 0; j < box.dim(); ++j) {
        if (std::abs(a[j] - b[j]) > kNear * std::max(std::abs(a[j]), box.width(j))) return false;
    }
    return true;
}

}  // namespace

Jit::Jit(Run& run, Evaluator& evaluator, py::object tracer)
    : run_(run),
      evaluator_(evaluator),
      tracer_(std::move(tracer)),
      is_abandoned_(tracer_.attr("has_given_up").cast<bool>()) {}

// It may give up at any time, and then warns.
template <class... Arguments>
py::object Jit::ask_tracer(const char* method, const Arguments&... arguments) {
    const py::object function = tracer_.attr(method);
    const py::tuple given = py::make_tuple(arguments...);
    py::object answer =
        owned(outlasting_exit([&] { return PyObject_CallObject(function.ptr(), given.ptr()); }));
    is_abandoned_ = tracer_.attr("has_given_up").cast<bool>();
    return answer;
}

void Jit::open(const Trials& batch) {
    if (root_.tape && batch.outputs().version != version_) drop_tapes();
    if (endings_.size() >= batch.size()) return;
    endings_.resize(batch.size());
    scores_.resize(batch.size());
}

template <class Test>
void Jit::run_tapes(Trials& batch, Span rows, Branch& from, Test is_wanted) {
    for (std::size_t first = rows.first; first < rows.last; first += Branch::kMostRows) {
        const std::size_t size = std::min(Branch::kMostRows, rows.last - first);
        std::array<std::size_t, Branch::kMostRows> chosen;  // NOLINT: only `count` of them are read
        std::size_t count = 0;
        for (std::size_t k = 0; k < size; ++k) {
            chosen[count] = k;
            count +=
                batch.states()[first + k] == TrialState::kUnderWay && is_wanted(first + k) ? 1 : 0;
        }
        from.run({batch.points() + first, size, batch.outcome(first), batch.width(), 0},
                 chosen.data(), count, &endings_[first]);
        for (std::size_t k = 0; k < size && batch.outputs().loss.is_robust(); ++k) {
            if (batch.states()[first + k] == TrialState::kUnderWay) batch.apply_loss(first + k);
        }
    }
}

void Jit::evaluate(Trials& batch, Span rows) {
    run_tapes(batch, rows, root_, [](std::size_t) { return true; });
}

// The judge scores only what is finished, so the replayed rows pass for that meanwhile.
void Jit::score(Trials& batch, Span rows) {
    TrialState* states = batch.states();
    scored_.clear();
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (is_replayed(batch, row)) scored_.push_back(row);
    }
    run_.conform();
    for (const std::size_t row : scored_) states[row] = TrialState::kEvaluated;
    run_.judge().score(batch, scores_.data());
    for (const std::size_t row : scored_) states[row] = TrialState::kUnderWay;
}

// The replayed row that the ledger would take for its best.
std::optional<std::size_t> Jit::challenger(const Trials& batch, Span rows) const {
    std::optional<std::size_t> found;
    Best best = confirmed_best_;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (displaces(scores_[row], batch.id(row), best.score, best.id) &&
            is_replayed(batch, row) && !endings_[row].is_confirmed && keeps_feasible(batch, row)) {
            found = row;
            best = {scores_[row], batch.id(row)};
        }
    }
    return found;
}

void Jit::read_the_best() {
    const Ledger& ledger = run_.ledger_so_far();
    confirmed_best_ = {ledger.best_score(),
                       ledger.best().size() > 0 ? ledger.best().id(0) : ~std::uint64_t{0}};
}

bool Jit::accept(Trials& batch, Span rows) {
    if (!run_.has_started() || replayed_ >= next_audit_ ||
        !batch.all_are(TrialState::kUnderWay, rows))
        return false;
    run_.conform();
    read_the_best();
    // Most batches have no feasible row with a value as low as the best, and need no score.
    const Judge& judge = run_.judge();
    const Score& best = confirmed_best_.score;
    bool may_lead = best.excess > 0 || batch.id(0) < confirmed_best_.id, are_replayed = true;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        are_replayed &= endings_[row].exit == kAtTheEnd;
        may_lead = may_lead || (judge.sign() * batch.value(row) < best.cost &&
                                judge.is_feasible(batch.constraints(row)));
    }
    if (!are_replayed) return false;
    if (may_lead) score(batch, rows);
    if (may_lead && challenger(batch, rows)) return false;
    batch.set_states(rows, TrialState::kEvaluated);
    count_replayed(batch, rows);
    return true;
}

void Jit::count_replayed(const Trials& batch, Span rows) {
    replayed_ += rows.last - rows.first;
    for (std::size_t row = rows.first; batch.outputs().objectives > 0 && row < rows.last; ++row) {
        if (batch.id(row) >= replayed_ids_.size()) replayed_ids_.resize(2 * batch.id(row) + 1);
        replayed_ids_[batch.id(row)] = true;
    }
}

bool Jit::must_stop() {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return is_abandoned_ ||
           (deadline_ < kInfinity && run_.evaluations() > 0 && clock_seconds() >= deadline_);
}

void Jit::finish(Trials& trials, Span rows, double deadline) {
    evaluator_.prepare(trials, rows);
    if (has_calls() || run_.calls_back()) drop_tapes_if_stale();
    deadline_ = deadline;
    score(trials, rows);
    read_the_best();
    const std::uint64_t called_before = called_;
    std::size_t first = rows.first;  // of the rows that have not ended
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (trials.states()[row] != TrialState::kUnderWay) continue;
        if (is_replayed(trials, row) && keeps_feasible(trials, row)) continue;
        if (work_ > kLongWork) end_replayed(trials, {std::exchange(first, row), row});
        if (must_stop()) break;
        const bool has_traced = try_tapes(trials, {row, rows.last});
        if (is_replayed(trials, row) && keeps_feasible(trials, row)) continue;
        end_replayed(trials, {std::exchange(first, row + 1), row});
        endings_[row] = {};
        if (must_stop()) return;
        evaluator_.call_points(trials, {row, row + 1}, kInfinity, true);
        ++called_;
        if (has_traced && trials.states()[row] == TrialState::kEvaluated &&
            keeps_feasible(trials, row))
            ask_tracer("note_success");
    }
    end_replayed(trials, {first, rows.last});
    if (called_ == called_before || is_abandoned_) return;
    drop_tapes_if_stale();
    // With so few replays, the tapes save less than they cost. A run's first points are no guide.
    constexpr std::uint64_t kFairTrial = 3000, kCallsPerReplay = 9;
    if (called_ > kFairTrial && called_ > kCallsPerReplay * replayed_)
        ask_tracer("note_too_few_replays");
}

// For the first of these rows, which has met a branch without a tape. Others that wait at the same
// branch go along. Returns whether it has called the tracer.
bool Jit::try_tapes(Trials& batch, Span rows) {
    const std::size_t row = rows.first;
    bool has_traced = false;
    for (Branch* branch = endings_[row].untraced; branch != nullptr && !has_traced;
         branch = endings_[row].untraced) {
        std::vector<double> own;
        if (!branch->tape) {
            has_traced = should_trace(*branch);
            if (!has_traced || !trace(batch, row, *branch)) break;
            own.assign(batch.outcome(row), batch.outcome(row + 1));
        }
        const Span some = work_ > kLongWork ? Span{row, row + 1} : rows;
        run_tapes(batch, some, *branch,
                  [&](std::size_t k) { return endings_[k].untraced == branch; });
        if (has_traced && is_replayed(batch, row))
            compare(batch, row, batch.outcome(row), own.data());
        score(batch, {0, rows.last});
    }
    return has_traced;
}

bool Jit::should_trace(Branch& branch) const {
    // More paths would seldom pay, as a point may have to try one after another.
    constexpr std::size_t kMostPaths = 64;
    // A trace costs some tens of calls. After the first few, traces must be earned by replays, or
    // be few beside the calls, and a branch must be one that many points take.
    constexpr std::size_t kFreeTraces = 8, kReplaysPerTrace = 30, kCallsPerTrace = 400;
    const std::size_t wait = path_count_ < kFreeTraces ? 1 : path_count_;
    return ++branch.arrivals >= wait << branch.failed_traces && path_count_ < kMostPaths &&
           path_count_ < kFreeTraces + replayed_ / kReplaysPerTrace + called_ / kCallsPerTrace &&
           kept_numbers_ < TapeRecorder::kMostCells;
}

// Returns whether the branch has got a tape. The row then has Python's numbers.
bool Jit::trace(Trials& batch, std::size_t row, Branch& branch) {
    branch.arrivals = 0;
    ++branch.failed_traces;
    const py::object recorded = ask_tracer("record", new_point(batch.point(row), batch.dim()));
    if (recorded.is_none() || !evaluator_.recompute(batch, row)) return false;
    std::optional<Tape> tape = assemble(recorded, batch.outputs());
    if (!tape) return false;
    if (++path_count_ == 1) version_ = batch.outputs().version;
    kept_numbers_ += tape->constants.size() + tape->segment_count;
    work_ = std::max(work_, tape->elements);
    branch.keep(std::move(*tape));
    return true;
}

// None if it lacks some columns, as when a bare infinity stands for a failure.
std::optional<Tape> Jit::assemble(const py::object& recording, const Outputs& outputs) {
    auto& recorder = recording.attr("recorder").cast<TapeRecorder&>();
    std::vector<Tape::Output> parts;
    std::size_t column = 0;
    const auto leading = recording.attr("leading").cast<std::vector<Cells>>();
    for (const Cells& cells : leading) {
        parts.push_back(recorder.output(column, cells_of(cells)));
        column += parts.back().count;
    }
    if (!leading.empty() && column != outputs.first_constraint()) return std::nullopt;

    const OutputLayout& layout = evaluator_.layout();
    for (const auto& [index, cells] :
         ask_tracer("sources_of", recording).cast<std::map<std::size_t, Cells>>()) {
        const Source& source = layout.sources().at(index);
        if (!source.known || source.width != cells_of(cells).count) return std::nullopt;
        std::vector<std::int64_t> values;
        std::vector<double> limits, signs;
        for (std::size_t c = layout.first_of(index); c < layout.first_of(index + 1); ++c) {
            values.push_back(cells.data()[layout.side(c).value]);
            limits.push_back(layout.side(c).limit);
            signs.push_back(layout.side(c).sign);
        }
        if (values.empty()) continue;
        recorder.apply_in_place("subtract", values, limits, 0);
        recorder.apply_in_place("multiply", values, signs, 1);
        parts.push_back(recorder.output(outputs.first_constraint() + layout.first_of(index),
                                        {values.data(), values.size()}));
    }
    largest_cancelled_ = std::max(largest_cancelled_, recorder.largest_cancelled());
    return recorder.finish(std::move(parts), outputs.first_constraint());
}

void Jit::end_replayed(Trials& batch, Span rows) {
    // Until the first batch has shown the constraints' scales, any of its rows may be the best.
    const bool is_unscaled = !run_.has_started() && batch.outputs().constraint_count() > 0;
    while (!is_unscaled && !is_abandoned_) {
        const std::optional<std::size_t> row = challenger(batch, rows);
        if (!row) break;
        confirm(batch, *row);
        score(batch, {rows.first, batch.size()});
        if (displaces(scores_[*row], batch.id(*row), confirmed_best_.score, confirmed_best_.id))
            confirmed_best_ = {scores_[*row], batch.id(*row)};
    }
    for (std::size_t row = rows.first; row < rows.last && !is_abandoned_; ++row) {
        if (!is_replayed(batch, row) || !keeps_feasible(batch, row)) continue;
        if (is_unscaled && must_stop()) return;
        is_unscaled ? confirm(batch, row) : audit(batch, row);
        if (!is_replayed(batch, row) || is_abandoned_) continue;
        evaluator_.complete(batch, row, 0);
        count_replayed(batch, {row, row + 1});
    }
}

void Jit::confirm(Trials& batch, std::size_t row) {
    const std::vector<double> taped(batch.outcome(row), batch.outcome(row + 1));
    endings_[row].is_confirmed = true;
    if (!evaluator_.recompute(batch, row))
        return evaluator_.call_points(batch, {row, row + 1}, kInfinity, true);
    if (taped.size() == batch.width()) compare(batch, row, taped.data(), batch.outcome(row));
}

// A tape that overstates values would never have a challenger. So ever fewer other rows are checked
// too. They keep the tape's numbers, or a run would depend on where it was resumed.
void Jit::audit(Trials& batch, std::size_t row) {
    if (replayed_ < next_audit_ || endings_[row].is_confirmed) return;
    next_audit_ = 2 * replayed_ + 1;
    const std::vector<double> taped(batch.outcome(row), batch.outcome(row + 1));
    confirm(batch, row);
    if (is_replayed(batch, row)) std::copy(taped.begin(), taped.end(), batch.outcome(row));
}

void Jit::compare(const Trials& batch, std::size_t row, const double* taped, const double* own) {
    // A run that has closed in on a jump meets points where the last bit decides the side.
    const Trials& best = run_.ledger_so_far().best();
    if (best.size() > 0 && are_near(run_.box(), batch.point(row), best.point(0))) return;
    // Of the number itself, and of the largest that it may be a difference of.
    constexpr double kRelative = 1e-6, kCancelled = 1e-12;
    for (std::size_t k = 0; k < batch.width() && !is_abandoned_; ++k) {
        const double allowed = kRelative * std::min(std::abs(taped[k]), std::abs(own[k])) +
                               kCancelled * largest_cancelled_;
        const bool is_same = taped[k] == own[k] || (std::isnan(taped[k]) && std::isnan(own[k]));
        if (!is_same && !(std::abs(taped[k] - own[k]) <= allowed))
            ask_tracer("note_disagreement", to_text(evaluator_.layout().name(k)), taped[k], own[k]);
    }
}

void Jit::drop_tapes() {
    root_ = {};
    path_count_ = kept_numbers_ = 0;
    std::fill(endings_.begin(), endings_.end(), Branch::Ending{kOutOfRange, false, &root_});
}

void Jit::drop_tapes_if_stale() {
    if (root_.tape && ask_tracer("is_stale").cast<bool>()) drop_tapes();
}

}  // namespace mscso::bindings
