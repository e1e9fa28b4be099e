// `auto` for several objectives: models while evaluations are few, and then evolution.
#include <stdexcept>

#include "algorithms/generational.hpp"
#include "algorithms/registry.hpp"
#include "searches/front/front_search.hpp"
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

    bool reads_table() const override { return stage_ != kEvolution && suits_front_search(box_); }
    void observe(const Trials& trials, const Score* scores) override {
        evolution_->observe(trials, scores);
    }
    bool start() override { return evolution_->start(); }
    void plan(const Progress& progress) override {
        progress_ = progress;
        Scheduler::plan(progress);
    }
    // An iteration has about as many trials whichever search makes them.
    bool accept(const Score* scores) override {
        evolution_->accept(scores);
        const bool ends = Scheduler::accept(scores) &&
                          (stage_ != kModels || evaluations_ >= counted_ + double{kLeastBrood});
        if (ends) counted_ = evaluations_;
        return ends;
    }
    double evaluations_per_idle_iteration() const override {
        return static_cast<double>(std::min(kLeastBrood, population_.size));
    }

    void persist(StateFields fields) override {
        evolution_->persist(fields.part("evolution"));
        fields.field("counted", counted_);
        Scheduler::persist(fields);
    }

  private:
    // Models need a trial with all its outputs, and evolution can find its way past a guard to one.
    enum Stage : std::uint8_t { kWayIn, kModels, kEvolution };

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

    Stage next_stage() const {
        if (stage_ == kEvolution || !models_pay()) return kEvolution;
        return has_failed(evidence_.ledger.best(), 0) ? kWayIn : kModels;
    }

    bool is_spent(const Search& /*search*/) const override { return stage_ != next_stage(); }

    bool start_next(Lane& lane, const Progress& /*progress*/) override {
        if (!is_main(lane)) return false;
        lane.stage = next_stage();
        launch(lane, {kLeastSize});
        return true;
    }

    std::unique_ptr<Search> blank_search(const Lane& lane, Random random) override {
        if (lane.stage > kEvolution || (lane.stage == kModels && !suits_front_search(box_)))
            throw std::invalid_argument("the plan has no such stage");
        stage_ = static_cast<Stage>(lane.stage);
        if (stage_ == kModels) return make_front_search(box_, random, evidence_);
        return std::make_unique<Breeding>(box_, random, *evolution_, progress_);
    }

    Precision precision_;
    Evidence evidence_;
    std::unique_ptr<Strategy> evolution_;
    double expected_;
    Progress progress_;
    Stage stage_ = kWayIn;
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
            /*revision=*/2,
            abilities};
}

}  // namespace mscso
