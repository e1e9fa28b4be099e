#include "searches/local/polish.hpp"

#include "searches/local/sqp.hpp"

namespace mscso {

Polish::Polish(const Box& box, Random random, const Judge& judge, const Ledger& ledger,
               const TrialTable& table)
    : Search(box, random, 1, 1), evidence_{judge, ledger, table, precision_} {
    precision_.note(box, ledger.first());
    precision_.note(box, ledger.best());
    finished_ = box.continuous().empty() || !std::isfinite(ledger.best_score().value);
    start_pass();
}

// L-BFGS takes any number of variables and bears ill conditioning, but knows nothing of constraints
// and spends evaluations on discrete variables. Where both apply, they take turns.
bool Polish::takes_turns() const {
    return evidence_.judge.outputs().constraint_count() == 0 && suits_sqp(box_, evidence_.judge) &&
           box_.continuous().size() == box_.dim();
}

void Polish::make_pass() {
    const bool is_constrained = evidence_.judge.outputs().constraint_count() > 0;
    const bool can_use_sqp =
        !box_.continuous().empty() && (is_constrained || suits_sqp(box_, evidence_.judge));
    if (takes_turns() ? passes_ % 2 == 1 : can_use_sqp) {
        pass_ = make_sqp(box_, random_, evidence_, box_.continuous());
    } else {
        pass_ = std::make_unique<Descent>(box_, random_, precision_.step());
    }
}

void Polish::start_pass() {
    const Ledger& ledger = evidence_.ledger;
    Leader start(box_.dim());
    box_.locate(ledger.best().point(0), start.row[0]);
    start.score = before_ = ledger.best_score();
    spent_ = 0;
    make_pass();
    pass_->start_at(start, ledger.best().constraints(0));
}

void Polish::learn(const Score* scores) {
    constexpr std::uint64_t kMostPasses = 4;   // two for each method
    constexpr std::uint64_t kMostSteps = 300;  // of a pass, each with a gradient and a few trials
    constexpr double kWorthAnother = 1e-9;     // the gain of a pass, as a share of the cost
    precision_.note(box_, *evaluated_);
    pass_->accept(scores, *evaluated_);
    spent_ += pass_->batch().points;
    if (!pass_->finished() && spent_ < kMostSteps * (box_.continuous().size() + 4)) return;
    const Score& now = evidence_.ledger.best_score();
    const bool has_gained =
        now.excess < before_.excess || before_.cost - now.cost > kWorthAnother * std::abs(now.cost);
    const bool has_another_way = passes_ == 0 && takes_turns();
    finished_ =
        (!has_gained && !has_another_way) || ++passes_ == kMostPasses || !std::isfinite(now.value);
    if (!finished_) start_pass();
}

void Polish::persist(StateFields fields) {
    Search::persist(fields);
    precision_.persist(fields.part("precision"), box_.dim());
    fields.bounded("passes", passes_, 0, kMostCount);
    fields.bounded("spent", spent_, 0, kMostCount);
    fields.field("before", before_);
    if (fields.loading()) make_pass();
    pass_->persist(fields.part("pass"));
}

}  // namespace mscso
