#include "bindings/jit.hpp"

namespace mscso::bindings {
namespace {

constexpr std::size_t kMostPaths = 64;
// A trace costs as much as some tens of calls. Past these first paths, it must look worth that.
constexpr std::size_t kFreePaths = 8;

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
    Score best = bar_;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (best < scores_[row] || !is_replayed(batch, row) || endings_[row].is_confirmed) continue;
        if (scores_[row] < best || (!found && batch.id(row) < bar_id_)) {
            found = row;
            best = scores_[row];
        }
    }
    return found;
}

bool Jit::accept(Trials& batch, Span rows) {
    const Ledger& ledger = run_.ledger_so_far();
    run_.conform();
    if (!run_.has_started() || !batch.all_are(TrialState::kUnderWay, rows)) return false;
    // Most batches have no feasible row with a value as low as the best, and need no score.
    const Judge& judge = run_.judge();
    const Score& best = ledger.best_score();
    bool may_lead = best.excess > 0 || batch.id(0) < ledger.best().id(0), are_replayed = true;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        are_replayed &= endings_[row].exit == kAtTheEnd;
        may_lead = may_lead || (judge.sign() * batch.value(row) < best.cost &&
                                judge.is_feasible(batch.constraints(row)));
    }
    if (!are_replayed) return false;
    if (may_lead) {
        bar_ = best;
        bar_id_ = ledger.best().id(0);
        score(batch, rows);
        if (challenger(batch, rows)) return false;
    }
    batch.set_states(rows, TrialState::kEvaluated);
    replayed_ += rows.last - rows.first;
    return true;
}

void Jit::finish(Trials& trials, Span rows, double deadline, bool required) {
    evaluator_.prepare(trials, rows);
    if (has_calls() || run_.calls_back()) drop_tapes_if_stale();
    score(trials, rows);
    const Ledger& ledger = run_.ledger_so_far();
    bar_ = ledger.best_score();
    bar_id_ = ledger.best().size() > 0 ? ledger.best().id(0) : ~std::uint64_t{0};
    const std::uint64_t called_before = called_;
    std::size_t first = rows.first;  // of the rows that have not ended
    for (std::size_t row = rows.first; row < rows.last && !is_abandoned_; ++row) {
        if (trials.states()[row] != TrialState::kUnderWay) continue;
        Branch* untraced = endings_[row].untraced;
        const bool traces = untraced != nullptr && is_due(*untraced);
        if (traces) trace(trials, {row, rows.last}, *untraced);
        // Python withholds the objective where a guard fails.
        const OutputLayout& layout = evaluator_.layout();
        if (is_replayed(trials, row) &&
            (!layout.has_guards() || layout.admits(trials.constraints(row))))
            continue;
        end_replayed(trials, {std::exchange(first, row + 1), row});
        if (is_abandoned_) return;
        evaluator_.call_points(trials, {row, row + 1}, deadline, std::exchange(required, false));
        ++called_;
        const bool succeeded = trials.states()[row] == TrialState::kEvaluated &&
                               (!layout.has_guards() || layout.admits(trials.constraints(row)));
        if (traces && succeeded) ask_tracer("note_success");
    }
    end_replayed(trials, {first, rows.last});
    if (called_ == called_before || is_abandoned_) return;
    drop_tapes_if_stale();
    // The tapes then save less than they cost.
    constexpr std::uint64_t kFairTrial = 3000, kCallsPerReplay = 9;
    if (called_ > kFairTrial && called_ > kCallsPerReplay * replayed_)
        ask_tracer("note_too_few_replays");
}

bool Jit::is_due(Branch& branch) const {
    if (path_count_ >= kMostPaths || kept_numbers_ > Recorder::kMostCells) return false;
    const std::size_t wait = path_count_ < kFreePaths ? 1 : path_count_;
    return ++branch.arrivals >= wait << branch.failed_traces;
}

// At the first of these rows. The others that wait at the same branch then get its tape too.
void Jit::trace(Trials& batch, Span rows, Branch& branch) {
    const std::size_t row = rows.first;
    branch.arrivals = 0;
    ++branch.failed_traces;
    const py::object recorded = ask_tracer("record", new_point(batch.point(row), batch.dim()));
    if (recorded.is_none() || !evaluator_.recompute(batch, row)) return;
    const std::vector<double> own(batch.outcome(row), batch.outcome(row + 1));
    std::optional<Tape> tape = assemble(recorded, batch.outputs());
    if (!tape) return;

    if (++path_count_ == 1) version_ = batch.outputs().version;
    kept_numbers_ += tape->constants.size() + tape->stretch_count;
    work_ = std::max(work_, tape->elements);
    branch.keep(std::move(*tape));
    run_tapes(batch, rows, branch, [&](std::size_t k) { return endings_[k].untraced == &branch; });
    if (is_replayed(batch, row)) compare(batch.width(), batch.outcome(row), own.data());
    score(batch, {0, rows.last});
}

// None if it lacks some columns, as when a bare infinity stands for a failure.
std::optional<Tape> Jit::assemble(const py::object& recording, const Outputs& outputs) {
    using Cells = ArrayOf<std::int64_t>;
    const auto cells_of = [](const Cells& cells) {
        return Recorder::Cells{cells.data(), static_cast<std::size_t>(cells.size())};
    };
    auto& recorder = recording.attr("recorder").cast<Recorder&>();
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
    magnitude_ = std::max(magnitude_, recorder.magnitude());
    return recorder.finish(std::move(parts), outputs.first_constraint());
}

void Jit::end_replayed(Trials& batch, Span rows) {
    // Until the first batch has shown the constraints' scales, any of its rows may be the best.
    const bool is_unscaled = !run_.has_started() && batch.outputs().constraint_count() > 0;
    for (std::size_t row = rows.first; is_unscaled && row < rows.last; ++row) {
        if (is_replayed(batch, row) && !is_abandoned_) confirm(batch, row);
    }
    while (!is_abandoned_) {
        const std::optional<std::size_t> row = challenger(batch, rows);
        if (!row) break;
        confirm(batch, *row);
        score(batch, {rows.first, batch.size()});
        if (scores_[*row] < bar_ || (!(bar_ < scores_[*row]) && batch.id(*row) < bar_id_)) {
            bar_ = scores_[*row];
            bar_id_ = batch.id(*row);
        }
    }
    for (std::size_t row = rows.first; row < rows.last && !is_abandoned_; ++row) {
        if (!is_replayed(batch, row)) continue;
        evaluator_.complete(batch, row, 0);
        ++replayed_;
    }
}

void Jit::confirm(Trials& batch, std::size_t row) {
    const std::vector<double> taped(batch.outcome(row), batch.outcome(row + 1));
    endings_[row].is_confirmed = true;
    if (!evaluator_.recompute(batch, row))
        return evaluator_.call_points(batch, {row, row + 1}, kInfinity, true);
    // A run that has closed in on a jump meets points where the last bit decides the side.
    const Trials& best = run_.ledger_so_far().best();
    if (best.size() == 0 || !are_near(run_.box(), batch.point(row), best.point(0)))
        compare(taped.size(), taped.data(), batch.outcome(row));
}

void Jit::compare(std::size_t width, const double* taped, const double* own) {
    // Of the number itself, and of the largest that it may be a difference of.
    constexpr double kRelative = 1e-6, kCancelled = 1e-12;
    for (std::size_t k = 0; k < width && !is_abandoned_; ++k) {
        const double allowed =
            kRelative * std::min(std::abs(taped[k]), std::abs(own[k])) + kCancelled * magnitude_;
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
