// Checkpoints. The fields under "algorithm" belong to one revision of one method; all others last.
#include "core/run.hpp"

namespace mscso {

void Run::persist(StateFields fields, bool same_revision) {
    const bool loading = fields.loading();
    Population points = loading ? Population(0, box_->dim()) : population();
    if (!open_) batch_.clear();

    budget_.persist(fields.part("budget"));
    judge_.persist(fields.part("judge"));
    ledger_.persist(fields.part("ledger"));
    if (ledger_.front) ledger_.front->persist(fields.part("ledger.front"), judge_);
    if (ledger_.excerpt) ledger_.excerpt->persist(fields.part("ledger.excerpt"), judge_.outputs());
    persist_population(fields.part("population"), points);
    batch_.persist(fields.part("batch"));
    table_.persist(fields.part("table"), *box_);
    fields.bounded("own_rows", plan_.points, 0, kMostCount);
    fields.bounded("next_id", next_id_, 0, kMostCount);
    fields.bounded("recorded_meanwhile", recorded_meanwhile_, 0, kMostCount);
    fields.bounded("stale_batches", stale_batches_, 0, kMostCount);
    fields.field("failures", failures_);
    fields.require(failures_ >= 0 && failures_ <= budget_.evaluations, "failures");
    fields.field("spare_random", spare_random_);
    fields.field("progress.now", progress_.now);
    fields.field("progress.next", progress_.next);
    fields.require(progress_.now >= 0 && progress_.now <= progress_.next && progress_.next <= 1,
                   "progress.now");
    fields.field("progress.timed", progress_.timed);
    fields.field("improved", improved_);
    fields.field("started", started_);
    if (same_revision) strategy_->persist(fields.part("algorithm"));
    if (!loading) return;

    for (const Trials* kept : {&ledger_.first(), &ledger_.best(), &table_.rows()}) {
        const Outputs& outputs = kept->outputs();
        fields.require(outputs.has_columns_of(judge_.outputs()) &&
                           outputs.residuals == judge_.outputs().residuals,
                       "ledger.best.columns");
    }
    const std::size_t objectives = judge_.outputs().objectives;
    fields.require(objectives == 0 || objectives == layout_->outputs().objectives,
                   "judge.columns.objectives");
    const std::size_t residuals = judge_.outputs().residuals;
    fields.require(residuals == 0 || residuals == layout_->outputs().residuals,
                   "judge.columns.residuals");
    fields.require(box_->allows(batch_.points(), batch_.size()), "batch.points");
    fields.require(box_->allows(points.points.data(), points.size), "population.points");
    fields.require(!started_ || (ledger_.best().size() == 1 && points.size > 0), "started");
    ledger_.rejudge(judge_);
    for (std::size_t i = 0; started_ && ledger_.elite && i < points.size; ++i) {
        ledger_.elite->offer(points.points[i], without_slack(points.scores[i]));
    }
    std::replace(batch_.states(), batch_.states() + batch_.size(), TrialState::kUnderWay,
                 TrialState::kWaiting);
    open_ = proposed_ = batch_.size() > 0;
    next_row_ = finished_ = 0;
    if (!same_revision) restart_strategy(points);
    const std::size_t own = started_ ? strategy_->batch_points() : settings_.agents;
    const bool orphaned = started_ && plan_.points == 0;
    fields.require(!open_ || (batch_.has_consecutive_ids() && plan_.points <= batch_.size() &&
                              (orphaned || plan_.points == own)),
                   "own_rows");
    conform();
    status_ = Status::kRunning;
    settle();
}

void Run::persist_population(StateFields fields, Population& points) {
    std::size_t size = points.size;
    fields.bounded("size", size, 0, fields.loading() ? fields.length("points") : size);
    Population exact(size, box_->dim());
    for (std::size_t i = 0; i < points.size; ++i)
        exact.copy_in(i, points.points[i], points.scores[i]);
    fields.field("points", exact.points);
    fields.field("scores", exact.scores);
    points = std::move(exact);
}

// The best point and the stored population become the first population. Places that they cannot
// fill keep their random positions, ranked last. An open batch is finished and then adopted.
void Run::restart_strategy(const Population& points) {
    Population& first = strategy_->first_population();
    if (!started_) {
        for (std::size_t i = 0; i < std::min(first.size, batch_.size()); ++i) {
            box_->locate(batch_.point(i), first.points[i]);
        }
        return;
    }
    const Indices order = ranked(points.scores.data(), points.size);
    for (std::size_t i = 0; i < std::min(first.size, points.size); ++i) {
        box_->locate(points.points[order[i]], first.points[i]);
        first.scores[i] = points.scores[order[i]];
    }
    if (ledger_.best_score() < without_slack(first.scores[0])) {
        box_->locate(ledger_.best().point(0), first.points[first.size - 1]);
        first.scores.back() = ledger_.best_score();
    }
    make_recent(ledger_.best(), &ledger_.best_score());
    strategy_->observe(ledger_.best(), &ledger_.best_score());
    make_front_recent(/*observed=*/true);
    strategy_->rerank(judge_);
    strategy_->start();
    strategy_->reschedule(progress_.now, progress_.now,
                          budget_.evaluations - static_cast<double>(settings_.agents));
    plan_.points = 0;
}

void Run::reschedule() {
    if (!started_) return;
    const double before = progress_.now;
    progress_ = budget_.progress(settings_.agents, strategy_->evaluations_per_iteration());
    strategy_->reschedule(before, progress_.now,
                          budget_.evaluations - static_cast<double>(settings_.agents));
}

}  // namespace mscso
