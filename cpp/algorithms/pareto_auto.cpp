// `auto` for several objectives: models while evaluations are few, SQP where limits hem in many
// variables, and then evolution.
#include <numeric>
#include <stdexcept>

#include "algorithms/generational.hpp"
#include "algorithms/registry.hpp"
#include "searches/auto/roughness.hpp"
#include "searches/front/front_search.hpp"
#include "searches/local/sqp.hpp"
#include "searches/schedule/scheduler.hpp"

namespace mscso {
namespace {

// The turn of an evolution that outlives it, as that learns from the trials of every search.
class Breeding final : public Search {
  public:
    Breeding(const Box& box, Random random, Strategy& evolution, const Progress& progress)
        : Search(box, random, 1, 1), evolution_(evolution), progress_(progress) {}

    bool streams() const override { return true; }
    Batch batch() const override { return evolution_.batch(); }
    const Population* population() const override { return &evolution_.population(); }
    void rerank(const Judge& judge) override { evolution_.rerank(judge); }

  private:
    void plan(double /*elapsed*/) override {
        maturity_ = progress_.next;
        evolution_.plan(progress_);
    }
    void learn(const Score* /*scores*/) override {}

    Strategy& evolution_;
    const Progress& progress_;
};

class ParetoAuto final : public Scheduler {
  public:
    explicit ParetoAuto(const Setup& setup)
        : Scheduler(setup, /*waits=*/true),
          evidence_{setup.judge, setup.ledger, setup.table, precision_},
          evolution_(make_front_evolution(setup)),
          expected_(setup.expected_evaluations) {}

    bool reads_table() const override { return stage_ <= kModels && suits_front_search(box_); }
    void observe(const Trials& trials, const Score* scores) override {
        evolution_->observe(trials, scores);
        if (stage_ != kEvolution) precision_.note(box_, trials);
        if (stage_ == kSlopes) roughness_.note(box_, trials);
    }
    bool start() override { return evolution_->start(); }
    void plan(const Progress& progress) override {
        progress_ = progress;
        Scheduler::plan(progress);
    }
    // An iteration has about as many trials whichever search makes them.
    bool accept(const Score* scores) override {
        evolution_->accept(scores);
        const bool ends =
            Scheduler::accept(scores) && ((stage_ != kModels && stage_ != kSlopes) ||
                                          evaluations_ >= counted_ + double{kLeastBrood});
        if (ends) counted_ = evaluations_;
        return ends;
    }
    double evaluations_per_idle_iteration() const override {
        return static_cast<double>(std::min(kLeastBrood, population_.size));
    }

    void persist(StateFields fields) override {
        evolution_->persist(fields.part("evolution"));
        fields.field("counted", counted_);
        fields.list("weights", weights_);
        fields.bounded("descents", descents_, 0, kMostCount);
        fields.bounded("idle_descents", idle_descents_, 0, kMostCount);
        precision_.persist(fields.part("precision"), box_.dim());
        roughness_.persist(fields.part("roughness"));
        Scheduler::persist(fields);
    }

  private:
    // Models need a trial with all its outputs, and evolution can find its way past a guard to one.
    enum Stage : std::uint8_t { kWayIn, kModels, kSlopes, kEvolution };

    // Evolution hardly ever meets an equality, unless the box repairs it or all variables are
    // discrete.
    bool has_equalities() const {
        if (box_.continuous().empty()) return false;
        const Outputs& outputs = evidence_.judge.outputs();
        for (std::size_t c = 0; c < outputs.constraint_count(); ++c) {
            if (outputs.is_equality(c) && !outputs.is_repaired(c)) return true;
        }
        return false;
    }

    // A point takes the models a thousand times as long as it takes evolution, which also does
    // better on a rugged function if it has enough evaluations.
    bool models_pay() const {
        constexpr double kFew = 2000, kMostTrials = 300, kMostForEqualities = 1500;
        constexpr double kEnoughToEvolve = 50;  // evaluations for each variable
        if (!suits_front_search(box_)) return false;
        if (has_equalities()) return evaluations_ < kMostForEqualities;
        const double planned = planned_evaluations(progress_, expected_);
        const bool can_evolve = evaluations_left(progress_, expected_) >
                                kEnoughToEvolve * static_cast<double>(box_.dim());
        const bool have_failed = stage_ == kModels && main_search()->finished();
        return planned < kFew && evaluations_ < kMostTrials && !(have_failed && can_evolve);
    }

    // Evolution needs many evaluations for each variable to find its way along many limits. SQP
    // goes on while it converges, and leaves evolution half of the budget to fill the gaps.
    bool slopes_pay() const {
        constexpr double kEnoughToEvolve = 500, kLeastForSqp = 20;  // for each variable
        constexpr double kMostShare = 0.5;
        constexpr std::uint64_t kMostIdle = 2;
        constexpr std::size_t kOneDiscreteIn = 5;  // variables, at most, as SQP cannot move them
        if (roughness_.is_proved() || kOneDiscreteIn * box_.steps().size() > box_.dim())
            return false;
        const double each =
            planned_evaluations(progress_, expected_) / static_cast<double>(box_.dim());
        return evidence_.judge.outputs().constraint_count() > 0 && kLeastForSqp < each &&
               each < kEnoughToEvolve && progress_.now < kMostShare && idle_descents_ < kMostIdle &&
               suits_sqp(box_, evidence_.judge) && !has_failed(evidence_.ledger.best(), 0);
    }

    // Each objective alone gives an end of the front, and random weights then points between.
    Trials choose_weights() {
        constexpr double kOfOthers = 1e-6;  // so that an end is not dominated
        const std::size_t count = evidence_.judge.outputs().objectives;
        const auto& kept = evidence_.ledger.front;
        Trials front = kept ? kept->all() : Trials(box_.dim());
        std::vector<double> costs(count), low(count, kInfinity), high(count, -kInfinity);
        for (std::size_t i = 0; i < front.size(); ++i) {
            if (!evidence_.judge.costs(front, i, costs.data())) continue;
            for (std::size_t k = 0; k < count && std::isfinite(costs[k]); ++k)
                low[k] = std::min(low[k], costs[k]), high[k] = std::max(high[k], costs[k]);
        }
        weights_.resize(count);
        for (std::size_t k = 0; k < count; ++k) {
            const double share = descents_ >= count ? random_.uniform()
                                 : k == descents_   ? 1
                                                    : kOfOthers;
            weights_[k] = high[k] > low[k] ? share / (high[k] - low[k]) : share;
        }
        ++descents_;
        return front;
    }

    void start_descent(Lane& lane) {
        const Trials front = choose_weights();
        const Trials& starts = front.size() > 0 ? front : evidence_.ledger.best();
        std::vector<double> costs(weights_.size()), position(box_.dim());
        double least = kInfinity;
        box_.locate(starts.point(0), position.data());
        for (std::size_t i = 0; i < starts.size() && evidence_.judge.costs(starts, i, costs.data());
             ++i) {
            const double sum =
                std::inner_product(costs.begin(), costs.end(), weights_.begin(), 0.0);
            if (sum < least) least = sum, box_.locate(starts.point(i), position.data());
        }
        lane.start.take(position.data(), Score{});
        static_cast<LocalSearch&>(launch(lane, {kLeastSize})).start_at(lane.start);
        constexpr double kMostShare = 0.15;  // of the budget, for one of them
        lane.ends = progress_.now + kMostShare;
    }

    Stage next_stage() const {
        if (stage_ == kEvolution) return kEvolution;
        if (stage_ == kSlopes || !models_pay())
            return stage_ != kModels && slopes_pay() ? kSlopes : kEvolution;
        return has_failed(evidence_.ledger.best(), 0) ? kWayIn : kModels;
    }

    bool is_spent(const Search& search) const override {
        return stage_ != next_stage() || (stage_ == kSlopes && search.finished());
    }

    bool start_next(Lane& lane, const Progress& /*progress*/) override {
        if (!is_main(lane)) return false;
        if (stage_ == kSlopes) {
            const Search& last = *lane.work.search;
            idle_descents_ = last.finished() && !last.is_solved() ? idle_descents_ + 1 : 0;
        }
        lane.stage = next_stage();
        if (lane.stage == kSlopes) {
            start_descent(lane);
        } else {
            launch(lane, {kLeastSize});
        }
        return true;
    }

    std::unique_ptr<Search> blank_search(const Lane& lane, Random random) override {
        if (lane.stage > kEvolution ||
            (lane.stage == kSlopes && !suits_sqp(box_, evidence_.judge)) ||
            (lane.stage == kModels && !suits_front_search(box_)))
            throw std::invalid_argument("the plan has no such stage");
        stage_ = static_cast<Stage>(lane.stage);
        if (stage_ == kModels) return make_front_search(box_, random, evidence_);
        if (stage_ == kSlopes)
            return make_sqp(box_, random, evidence_, box_.continuous(), weights_);
        return std::make_unique<Breeding>(box_, random, *evolution_, progress_);
    }

    Precision precision_;
    Roughness roughness_;
    Evidence evidence_;
    std::unique_ptr<Strategy> evolution_;
    double expected_;
    Progress progress_;
    Stage stage_ = kWayIn;
    std::vector<double> weights_;                     // of the objectives, for SQP
    std::uint64_t descents_ = 0, idle_descents_ = 0;  // the latter in a row, without converging
    double counted_ = 0;  // the evaluations when the last iteration ended
};

std::size_t pareto_auto_agents(std::size_t /*dim*/, double evaluations) {
    return static_cast<std::size_t>(std::clamp(std::sqrt(evaluations), 10.0, 100.0));
}

}  // namespace

Method pareto_auto_method() {
    Abilities abilities;
    abilities.waits = abilities.avoids_repeats = true;
    return {"auto",
            "The best front with no settings",
            make<ParetoAuto>,
            {},
            4,
            pareto_auto_agents,
            /*revision=*/3,
            abilities};
}

}  // namespace mscso
