// The life of a batch. Trials by id are in run_by_id.cpp, and checkpoints in run_state.cpp.
#include "core/run.hpp"

#include <stdexcept>
#include <unordered_set>

#include "core/spare.hpp"
#include "simd/flush_subnormals.hpp"

namespace mscso {
namespace {

// Conditions may leave fewer. Past any memory's size it stops counting.
[[gnu::noinline]] double count_points(const Box& box) {
    constexpr double kMany = 1e9;
    double count = box.continuous().empty() ? 1 : kMany;
    for (auto axis = box.steps().begin(); count < kMany && axis != box.steps().end(); ++axis)
        count *= axis->count;
    for (const Order& order : box.orders()) {
        for (std::size_t k = 2; count < kMany && k <= order.size; ++k)
            count *= static_cast<double>(k);
    }
    return count;
}

}  // namespace

Run::Run(const Method& method, std::shared_ptr<const Box> box, std::shared_ptr<OutputLayout> layout,
         Settings settings)
    : box_(std::move(box)),
      layout_(std::move(layout)),
      settings_(std::move(settings)),
      abilities_(method.abilities),
      remembers_(abilities_.avoids_repeats &&
                 (box_->continuous().empty() || !box_->conditions().empty()) &&
                 settings_.options.count("noisy") == 0),
      noise_(settings_.random.next()),
      strategy_(method.make({*box_, settings_.agents, settings_.options, settings_.random.spawn(),
                             settings_.expected_evaluations, judge_, ledger_, table_, batch_})),
      spare_random_(settings_.random.spawn()),
      judge_(settings_.rules),
      ledger_(box_->dim()),
      table_(box_->dim()),
      budget_(settings_.limits),
      batch_(box_->dim()),
      snapped_(0, box_->dim()) {
    if (!abilities_.keeps_population) {
        constexpr std::size_t kMostCoordinates = 1'000'000, kLeastSize = 20;
        const std::size_t most = std::max<std::size_t>(1, kMostCoordinates / box_->dim());
        ledger_.elite.emplace(std::min(std::max(settings_.agents, kLeastSize), most), box_->dim());
    }
    if (settings_.front_size > 0) ledger_.front.emplace(settings_.front_size, box_->dim());
    // Each trial of a local search says something new. A long run for a front is all evolution.
    constexpr std::size_t kOfSearches = 1500, kOfPopulations = 100;
    const bool has_searches =
        abilities_.waits && (!ledger_.front || settings_.expected_evaluations <= kOfSearches);
    if (box_->dim() <= Excerpt::kMostVariables)
        ledger_.excerpt.emplace(box_->dim(), has_searches ? kOfSearches : kOfPopulations);
    conform();
}

[[gnu::noinline]] void Run::conform_records(const Outputs& outputs) {
    const Outputs& held = judge_.outputs();
    if (held.counts.empty() && ledger_.best().size() > 0 && held.kinds != outputs.kinds) {
        // A file of format 1 does not say which function gave which column.
        if (!layout_->is_complete()) return;
        throw std::invalid_argument("there are " + std::to_string(outputs.constraint_count()) +
                                    " constraint values, or they are of other kinds: it must stay "
                                    "as before, with " +
                                    std::to_string(held.constraint_count()));
    }
    judge_.conform(outputs);
    ledger_.conform(outputs);
    table_.conform(outputs);
    ledger_.rejudge(judge_);
}

void Run::begin(std::size_t free) {
    while (!open_ && !done()) {
        open_batch(free);
        if (plan_.points >= least_batch() && !remembers_ && table_.known_count() == 0) break;
        fill_batch();
        if (batch_.size() > 0 && batch_.count(TrialState::kWaiting) == 0) settle();
    }
    if (open_) measure_allowance();
}

void Run::open_batch(std::size_t free) {
    if (!abilities_.waits || !started_) free = 1;
    progress_.free = std::max(settings_.batch_size, free);
    progress_.workers = std::max(settings_.batch_size, table_.pending.size() + free);
    if (started_) {
        strategy_->plan(progress_);
        plan_ = strategy_->batch();
    } else {
        const Population& first = strategy_->first_population();
        plan_ = {first.size, first.size, first.points.data()};
    }
    if (!box_->is_plain() && snapped_.size() < plan_.points) {
        snapped_ = Rows(plan_.points, box_->dim());
    }
    batch_.borrow(box_->is_plain() ? plan_.rows : snapped_.data(), plan_.points, next_id_);
    next_id_ += plan_.points;
    open_ = true;
    proposed_ = false;
    next_row_ = finished_ = 0;
    recorded_meanwhile_ = 0;
    if (!started_) propose_all();
}

[[gnu::noinline]] double Run::unspent() const {
    return budget_.limits.evaluations - evaluations() - count_in_batch(TrialState::kOut) -
           static_cast<double>(table_.pending.size());
}

void Run::measure_allowance() {
    affordable_ = batch_.size();
    const double most = budget_.limits.evaluations - budget_.evaluations;
    if (static_cast<double>(affordable_ + table_.pending.size()) <= most) return;
    double left = unspent();
    for (affordable_ = 0; affordable_ < batch_.size(); ++affordable_) {
        if (batch_.states()[affordable_] < TrialState::kOut && --left < 0) break;
    }
}

// A switch of the mode stalls by where its code lies, so this keeps a place of its own.
[[gnu::noinline, gnu::aligned(64)]] static Span propose_flushing(Strategy& strategy, Span agents) {
    [[maybe_unused]] const FlushSubnormals flush;
    return strategy.propose(agents);
}

Span Run::propose(Span agents) {
    Span rows = agents;
    if (!proposed_) {
        if (started_) rows = propose_flushing(*strategy_, agents);
        for (std::size_t i = rows.first; !box_->is_plain() && i < rows.last; ++i) {
            // A guard acts as a bound does. Else agents would get lost on the plateau beyond it.
            if (box_->snap(plan_.rows[i], snapped_[i]))
                box_->locate(snapped_[i], const_cast<double*>(plan_.rows[i]));
        }
    }
    return {std::min(rows.first, affordable_), std::min(rows.last, affordable_)};
}

void Run::propose_all() {
    if (!proposed_) propose({0, plan_.agents});
    proposed_ = true;
}

// Answers from the table what it can, and makes up the batch with spare points.
[[gnu::noinline]] void Run::fill_batch() {
    constexpr std::uint64_t kMostStaleBatches = 50;
    propose_all();
    conform();
    std::unordered_set<std::uint64_t> pending;
    for (auto each = table_.pending.begin(); remembers_ && each != table_.pending.end(); ++each)
        pending.insert(hash_of(each->second.data(), box_->dim()));
    for (std::size_t i = 0; (remembers_ || table_.known_count() > 0) && i < batch_.size(); ++i) {
        if (batch_.states()[i] != TrialState::kWaiting) continue;
        if (const auto known = table_.find(batch_.point(i))) {
            batch_.copy_outcome(i, table_.rows(), *known);
            batch_.states()[i] = TrialState::kRecalled;
        } else if (remembers_ && batch_.size() + table_.pending.size() > 1 &&
                   !pending.insert(hash_of(batch_.point(i), box_->dim())).second) {
            batch_.fail(i);  // until `resolve_twins`
            batch_.states()[i] = TrialState::kRecalled;
        }
    }
    std::size_t waiting = batch_.count(TrialState::kWaiting);
    const bool is_stale = waiting == 0 && batch_.size() > 0;
    stale_batches_ = is_stale ? stale_batches_ + 1 : 0;
    // A strategy that is stuck on known points would never use up its budget.
    const bool stuck = stale_batches_ > kMostStaleBatches;
    const std::size_t least = std::max(least_batch(), stuck ? plan_.points / 2 : 0);
    for (; (!is_stale || stuck) && waiting < least; ++waiting) {
        if (!append_spare(batch_, stuck || remembers_)) break;
    }
    if (stuck && waiting == 0) stop(Status::kExhausted);
}

[[gnu::noinline]] void Run::remember(Trials& trials) {
    if (!remembers_ || trials.outputs().version != table_.rows().outputs().version) return;
    for (std::size_t i = 0; i < trials.size(); ++i) {
        const TrialState state = trials.states()[i];
        if (state == TrialState::kEvaluated || state == TrialState::kFailed)
            table_.make_known(trials, i);
    }
}

// A twin is a trial that was not handed out, as another with its point was on its way. It takes
// that one's outcome, or else is left waiting.
[[gnu::noinline]] void Run::resolve_twins() {
    TrialState* states = batch_.states();
    for (std::size_t i = 0; i < batch_.size(); ++i) {
        if (states[i] != TrialState::kRecalled || !std::isnan(batch_.value(i))) continue;
        const double* point = batch_.point(i);
        if (const auto known = table_.find(point)) {
            batch_.copy_outcome(i, table_.rows(), *known);
        } else if (table_.is_pending(point)) {
            states[i] = TrialState::kWaiting;
            continue;
        } else {  // the table is full
            std::size_t first = 0;
            while (!batch_.is_at(first, point)) ++first;
            if (first < i) batch_.copy_outcome(i, batch_, first);
        }
        states[i] = TrialState::kRecalled;
    }
}

bool Run::is_pending(const double* point, const Trials& also) const {
    const auto is_same = [&](const double* other) {
        return std::equal(point, point + box_->dim(), other);
    };
    return (open_ && std::any_of(batch_.points(), batch_.points() + batch_.size(), is_same)) ||
           std::any_of(also.points(), also.points() + also.size(), is_same) ||
           table_.is_pending(point);
}

// Prefers a point that is neither known nor the best one. Returns false only with `must_be_new`.
bool Run::append_spare(Trials& trials, bool must_be_new) {
    constexpr std::size_t kNearTries = 10;
    // Enough to hit the last new point of a space that is nearly used up.
    const std::size_t most_tries = must_be_new ? 2000 + 25 * table_.known_count() : 2 * kNearTries;
    const std::size_t dim = box_->dim();
    const Trials& best = ledger_.best();
    Rows rows(3, dim);
    double *centre = rows[0], *position = rows[1], *point = rows[2];
    if (started_) box_->locate(best.point(0), centre);
    if (started_ && ledger_.front) {  // no point leads, so any agent may
        const Population& agents = strategy_->population();
        rows.assign(0, agents.points[spare_random_.index(agents.size)]);
    }
    const auto is_new = [&](const double* x) {
        return !(started_ && best.is_at(0, x)) && !table_.find(x) &&
               !(remembers_ && is_pending(x, trials));
    };
    bool found = false;
    for (std::size_t tries = 0; tries < most_tries && !found; ++tries) {
        make_spare(*box_, strategy_->population(),
                   started_ && tries < kNearTries ? centre : nullptr, spare_random_, position);
        box_->snap(position, point);
        found = is_new(point);
    }
    found = found || !must_be_new;
    for (std::size_t row = box_->conditions().empty() ? 0 : table_.rows().size();
         !found && row-- > 0;)
        found = find_neighbour(*box_, table_.rows().point(row), spare_random_, point, is_new);
    if (found) trials.append(point, next_id_++);
    return found;
}

bool Run::has_reached_target() const {
    const Score& best = ledger_.best_score();
    return best.excess == 0 && best.cost <= judge_.sign() * budget_.limits.target;
}

void Run::settle() {
    if (open_) {
        proposed_ = true;
        const TrialState* states = batch_.states();
        std::size_t row =
            finished_ == 0 && batch_.all_are(TrialState::kEvaluated) ? batch_.size() : finished_;
        while (row < batch_.size() && is_finished(states[row])) ++row;
        finished_ = row;
        if (row == batch_.size()) close_batch();
    }
    if (done()) return;
    // In the middle of a batch only the hard limits count, so that a checkpoint changes nothing.
    const double most = budget_.evaluations + static_cast<double>(batch_.size());
    if (open_ && most < budget_.limits.evaluations && !budget_.out_of_time()) return;
    const double spent = evaluations();
    if (!open_ || spent >= budget_.limits.evaluations) {
        if (open_) enter_batch();
        status_ = has_reached_target() ? Status::kTarget : budget_.verdict(spent, started_);
        if (remembers_ && !done() &&
            static_cast<double>(table_.known_count()) >= count_points(*box_))
            status_ = Status::kExhausted;
    } else if (spent > 0 && budget_.out_of_time()) {
        status_ = Status::kTime;
    }
}

void Run::enter_batch() {
    conform();
    if (!started_ && batch_.count(TrialState::kWaiting) < batch_.size()) {
        judge_.calibrate(batch_);
        ledger_.rejudge(judge_);
    }
    if (scores_.size() < batch_.size()) scores_.resize(batch_.size());
    if (ledger_.enter(batch_, judge_, scores_.data())) improved_ = true;
}

void Run::close_batch() {
    if (remembers_) {
        conform();
        remember(batch_);
        resolve_twins();
    }
    enter_batch();
    const TrialState* states = batch_.states();
    const bool whole = batch_.all_are(TrialState::kEvaluated);
    const std::size_t failed = whole ? 0 : batch_.count(TrialState::kFailed);
    const std::size_t paid = whole ? batch_.size() : batch_.count(TrialState::kEvaluated) + failed;
    for (std::size_t i = 0; ledger_.elite && i < batch_.size(); ++i) {
        const bool is_new = states[i] == TrialState::kEvaluated || !started_;
        if (is_new) ledger_.elite->offer(batch_.point(i), scores_[i]);
    }
    keep_for_result(batch_, scores_.data());
    // A user's penalty or strategy may throw, so nothing is counted before they have been called.
    show_strategy(batch_, scores_.data());
    const bool first = !started_;
    bool ended = false;
    if (first) {
        std::copy_n(scores_.begin(), plan_.points, strategy_->first_population().scores.begin());
        strategy_->rerank(judge_);  // elects the first leader
        ended = start_counted_ = strategy_->start() && budget_.limits.iterations > 0;
    } else if (plan_.points > 0 || abilities_.waits) {
        ended = strategy_->accept(scores_.data());
    }
    budget_.evaluations += static_cast<double>(paid);
    failures_ += static_cast<double>(failed);
    open_ = false;
    started_ = true;
    if (plan_.points < batch_.size()) share(batch_, plan_.points);
    if (ended || first) end_iteration(ended, paid);
}

// It also turns the strict scores into those that the strategy sees.
void Run::show_strategy(const Trials& trials, Score* scores) {
    if (judge_.relaxed()) judge_.relax(trials, scores);
    make_recent(trials, scores);
    strategy_->observe(trials, scores);
}

// Offers the strategy the trials that it did not propose.
[[gnu::noinline]] void Run::share(const Trials& trials, std::size_t first_foreign) {
    Rows position(1, box_->dim());
    for (std::size_t i = first_foreign; i < trials.size(); ++i) {
        if (!is_finished(trials.states()[i])) continue;
        box_->locate(trials.point(i), position[0]);
        strategy_->adopt(position[0], scores_[i]);
    }
}

[[gnu::noinline]] void Run::end_iteration(bool counted, std::size_t paid) {
    const double full = strategy_->evaluations_per_idle_iteration();
    // The trials of a strategy that waits may all end after their batch.
    const double all = budget_.evaluations - ledger_.history.evaluations();
    const double size = abilities_.waits ? all : static_cast<double>(paid);
    if (counted) budget_.count_iteration(improved_, size < full ? size / full : 1, all);
    ledger_.history.record(ledger_.standing(budget_.evaluations, judge_));
    improved_ = false;
    progress_ = budget_.progress(settings_.agents, strategy_->evaluations_per_iteration());
    if (!judge_.relaxed()) return;
    judge_.tighten(strategy_->maturity(progress_));
    strategy_->rerank(judge_);
    const Population& agents = strategy_->population();
    if (counted && judge_.reweigh(budget_.iterations, agents.scores[agents.best()].violation > 0)) {
        strategy_->rerank(judge_);
    }
}

void Run::mark() { ledger_.history.record(ledger().standing(evaluations(), judge_)); }

const Ledger& Run::ledger() {
    if (open_) enter_batch();
    return ledger_;
}

Trials Run::front() {
    const std::optional<NonDominated>& held = ledger().front;
    const Trials none(box_->dim());
    if (!held) throw std::invalid_argument("the run has one objective");
    return held->chosen(open_ ? batch_ : none, scores_.data(), judge_);
}

const Trials* Run::excerpt() {
    if (!ledger_.excerpt) return nullptr;
    return open_ ? &ledger_.excerpt->rows_with(batch_) : &ledger_.excerpt->rows();
}

bool Run::is_feasible(const Trials& trials, std::size_t row) {
    conform();
    return trials.outputs().version == judge_.outputs().version &&
           judge_.is_feasible(trials.constraints(row));
}

std::vector<double> Run::recommendation() const {
    const std::vector<double> position = strategy_->recommendation();
    std::vector<double> point(position.size());
    if (!point.empty()) box_->snap(position.data(), point.data());
    return point;
}

Population Run::population() {
    if (!started_) {
        const std::size_t rows = open_ ? batch_.size() : 0;
        if (open_) enter_batch();
        Population first(rows, box_->dim());
        first.size = 0;
        for (std::size_t i = 0; i < rows; ++i) {
            if (is_finished(batch_.states()[i]))
                first.copy_in(first.size++, batch_.point(i), scores_[i]);
        }
        return first;
    }
    if (ledger_.elite) {
        Population best = ledger_.elite->population();
        if (best.size > 0) return best;
    }
    const Population& agents = strategy_->population();
    Population points(agents.size, box_->dim());
    for (std::size_t i = 0; i < agents.size; ++i) {
        box_->snap(agents.points[i], points.points[i]);
        points.scores[i] = agents.scores[i];
    }
    return points;
}

}  // namespace mscso
