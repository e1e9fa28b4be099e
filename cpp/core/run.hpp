#pragma once

#include <memory>
#include <vector>

#include "core/budget.hpp"
#include "core/ledger.hpp"
#include "core/strategy.hpp"

namespace mscso {

struct Settings {
    std::size_t agents;
    Options options;
    Limits limits;
    double expected_evaluations;
    Judge::Rules rules;
    Random random;
    std::size_t batch_size = 1;  // the least number of points in a batch
    std::size_t front_size = 0;  // the most points of a result; 0 with one objective
};

// A strategy with its judge, ledger and budget. One batch of trials is open at a time. The run
// keeps their outcomes as they come, and tells the strategy when the batch is whole, so it can be
// stopped, saved and continued between any two evaluations.
//
// An evaluator either fills the open batch in place (`begin`, `propose`, `settle`), or takes copies
// of trials and returns them by id (`hand_out`, `record`).
class Run {
  public:
    Run(const Method& method, std::shared_ptr<const Box> box, std::shared_ptr<OutputLayout> layout,
        Settings settings);

    // Before any evaluation: replaces the first points of the first population.
    // Without `positions` they are found from the points.
    // With `has_start`, the first is the user's start and the others are only a sample.
    void place(const Trials& points, const Trials* positions = nullptr, bool has_start = false);
    // Before any batch has closed: earlier evaluations, which cost nothing. The best take the
    // places of the first population after `reserved`.
    void learn(Trials& earlier, std::size_t reserved);

    // The rows of such evaluations, best first.
    std::vector<std::size_t> rank(Trials& earlier);

    // Opens the next batch for this many free workers, unless one is open. This may end the run
    // instead.
    void begin(std::size_t free = 1);
    // Has these agents propose, and returns their rows within the budget. Thread-safe across
    // agents.
    Span propose(Span agents);
    void propose_all();
    // Closes the batch if it is whole, and applies the stopping rules.
    void settle();
    std::size_t agents() const { return proposed_ ? affordable_ : plan_.agents; }
    std::size_t affordable_rows() const { return affordable_; }
    Trials& batch() { return batch_; }

    // Puts into `given` copies of up to `count` waiting trials, and spare ones if the strategy has
    // too few. With a count of 0, the rest of the batch.
    void hand_out(std::size_t count, Trials& given);
    // The same for the rest of the batch, without the copies.
    void send_out_batch();
    // Copies of all that is out. With `borrowing` its points may be the batch's own, and are then
    // valid only until that closes.
    Trials outstanding(bool borrowing = false) const;
    // The point of one of those, or null if no such trial is out.
    const double* point_out(std::uint64_t id) const;
    // Makes a trial of a point that comes from elsewhere, and hands it out. Returns its id.
    std::uint64_t add(const double* point);
    void withdraw(std::uint64_t added) { table_.pending.erase(added); }
    // Says that a trial which is out was evaluated at this point instead.
    void move(std::uint64_t id, const double* point);
    // Takes the outcomes of these rows, whose trials must be out.
    void record(Trials& trials, Span rows);
    // Takes an outcome that was paid for by an earlier start of this run.
    void restore(Trials& trials, std::size_t row);

    // Takes the outcomes of points that the caller has chosen, in place of the strategy's.
    void take(Trials& trials);

    // Gives the batch and the records the layout's present columns.
    void conform() {
        const Outputs& outputs = layout_->outputs();
        batch_.conform(outputs);
        if (judge_.outputs().version != outputs.version) conform_records(outputs);
    }
    // For a caller who will not ask why the answer is what it is.
    void forgo_excerpt() { ledger_.excerpt.reset(); }
    void stop(Status reason) { status_ = reason; }
    // After the limits have changed.
    void reschedule();
    // Adds the present best to the history.
    void mark();

    bool done() const { return status_ != Status::kRunning; }
    Status status() const { return status_; }
    double evaluations() const {
        return budget_.evaluations + count_in_batch(TrialState::kEvaluated) +
               count_in_batch(TrialState::kFailed);
    }
    double failures() const { return failures_ + count_in_batch(TrialState::kFailed); }
    double progress() const { return progress_.now; }
    // The iteration of the history's first entry. A checkpoint does not keep it.
    int first_iteration() const { return start_counted_ ? 1 : 0; }
    // The size of its largest batch, at most.
    double most_rows() const {
        const std::size_t most = std::max(settings_.agents, strategy_->evaluations_per_iteration());
        return std::min(static_cast<double>(most), budget_.limits.evaluations);
    }
    std::uint64_t noise() const { return noise_; }
    // Trials with lower ids have been entered for good, unless they are out.
    std::uint64_t first_open_id() const { return open_ ? batch_.id(0) : next_id_; }
    bool has_reached_target() const;
    const Box& box() const { return *box_; }
    const Budget& budget() const { return budget_; }
    const Judge& judge() const { return judge_; }
    const TrialTable& table() const { return table_; }
    const Settings& settings() const { return settings_; }
    bool calls_back() const { return judge_.calls_back() || abilities_.calls_back; }
    // Whether the judge has its scales.
    bool has_started() const { return started_; }
    // Without the open batch, unless that has been entered for a result.
    const Ledger& ledger_so_far() const { return ledger_; }
    // With the outcomes of the open batch entered.
    const Ledger& ledger();
    // By the tolerances known so far.
    bool is_feasible(const Trials& trials, std::size_t row);
    // As points, not positions.
    std::vector<double> recommendation() const;
    Population population();
    // With several objectives: the trials of the result.
    Trials front();
    // The trials that a result can be explained by, if it keeps any. The next call may change them.
    const Trials* excerpt();

    // With `same_revision` false, the strategy's own state is not read, and it restarts from the
    // rest.
    void persist(StateFields fields, bool same_revision = true);

  private:
    double count_in_batch(TrialState state) const {
        return open_ ? static_cast<double>(batch_.count(state)) : 0;
    }
    // What the budget has left, beyond the trials that are finished or out.
    double unspent() const;
    void conform_with(Trials& others) {
        conform();
        others.conform(layout_->outputs());
    }
    void conform_records(const Outputs& outputs);
    void open_batch(std::size_t free = 1);
    std::size_t least_batch() const { return std::max(settings_.batch_size, progress_.free); }
    void measure_allowance();
    void fill_batch();
    bool append_spare(Trials& trials, bool must_be_new);
    bool may_close_early() const;
    void enter_batch();
    void close_batch();
    void offer_to_front(const Trials& trials, const Score* scores) {
        if (ledger_.front && ledger_.front->offer(trials, scores, judge_)) improved_ = true;
    }
    void keep_for_result(const Trials& trials, const Score* scores) {
        offer_to_front(trials, scores);
        if (ledger_.excerpt) ledger_.excerpt->offer(trials);
    }
    // A fit's standard errors come from the table too, whatever the method.
    void make_recent(const Trials& trials, const Score* scores) {
        if (trials.outputs().residuals > 0 || strategy_->reads_table())
            table_.make_recent(trials, scores, *box_, ledger_.best());
    }
    // With `observed`, the strategy sees its members too.
    void make_front_recent(bool observed = false);
    void take_pending(Trials& trials, std::size_t row);
    void share(const Trials& trials, std::size_t first_foreign);
    void end_iteration(bool counted, std::size_t paid);
    void remember(Trials& trials);
    void resolve_twins();
    void show_strategy(const Trials& trials, Score* scores);
    bool is_pending(const double* point, const Trials& also) const;
    void restart_strategy(const Population& points);
    void persist_population(StateFields fields, Population& points);

    std::shared_ptr<const Box> box_;
    std::shared_ptr<OutputLayout> layout_;
    Settings settings_;
    Abilities abilities_;
    bool remembers_;
    std::uint64_t noise_;
    std::unique_ptr<Strategy> strategy_;
    Random spare_random_;
    Judge judge_;
    Ledger ledger_;
    TrialTable table_;
    Budget budget_;
    Progress progress_;
    Status status_ = Status::kRunning;
    double failures_ = 0;
    std::uint64_t next_id_ = 0;
    bool started_ = false;  // the strategy has been told its first population
    bool improved_ = false, start_counted_ = false;

    Trials batch_;
    bool open_ = false, proposed_ = false;
    Batch plan_;                  // the strategy's own rows, which come first
    std::size_t affordable_ = 0;  // the rows that the budget pays for
    std::size_t next_row_ = 0;    // no row before it is waiting
    std::size_t finished_ = 0;    // no row before it lacks its outcome
    Rows snapped_;
    std::vector<Score> scores_;

    std::uint64_t recorded_meanwhile_ = 0;  // pending trials, since the batch opened
    std::uint64_t stale_batches_ = 0;       // in a row, in which the strategy had no new point
};

}  // namespace mscso
