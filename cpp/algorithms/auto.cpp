// auto: local searches that finish smooth problems in few evaluations, discrete moves, evolution
// for the rest, and a local finish. What budget is left goes round again.
#include <stdexcept>

#include "searches/auto/local_recipes.hpp"
#include "searches/auto/population_recipes.hpp"

namespace mscso {
namespace {
namespace plan {

using Condition = bool (*)(const Situation&);

bool always(const Situation& /*s*/) { return true; }
bool rich(const Situation& s) { return s.is_rich(); }
bool rich_at_first(const Situation& s) { return s.is_rich() && s.round == 0; }
bool averages(const Situation& s) { return s.noisy && !s.models_pay; }
bool noisy(const Situation& s) { return s.noisy; }
bool needs_survey(const Situation& s) { return !s.focus.has_part() && !s.focus.vast().empty(); }
bool models_pay(const Situation& s) { return s.models_pay; }
bool knows_nothing(const Situation& s) {
    return s.models_pay && s.starts == 0 && !s.has_start && !s.is_constrained() && !s.is_fit() &&
           !s.noisy;
}
bool no_models(const Situation& s) { return !s.models_pay; }
bool has_moves(const Situation& s) { return s.has_moves(); }
bool all_discrete(const Situation& s) { return !s.is_partly_continuous(); }
bool combinatorial(const Situation& s) { return s.is_combinatorial(); }
bool has_lengths(const Situation& s) { return !s.is_combinatorial(); }

// Where slopes go before the models. Those need about a point for each pair of variables, where a
// gradient needs one for each, and an equality must be met to more digits than they give. One
// worker also takes turns, as the two end in different minima.
bool slopes_pay(const Situation& s) {
    constexpr std::size_t kSeveral = 8, kMany = 12;  // variables
    constexpr std::size_t kMostForQuadratic = 10;    // with more, a fit has too few points for one
    constexpr double kEnoughForSqp = 50;             // evaluations for each
    if (!s.models_pay) return true;
    if (s.noisy || s.is_fit() || s.is_rough()) return false;
    if (!s.is_constrained()) return s.box.continuous().size() > kMostForQuadratic;
    const auto& kinds = s.evidence.judge.outputs().kinds;
    const std::size_t n = s.box.continuous().size();
    if (n > kMany || std::count(kinds.begin(), kinds.end(), Outputs::Kind::kEquality) > 0)
        return true;
    const bool has_its_turn = s.starts % 2 == 0 && !s.has_moves();
    return s.workers == 1 &&
           (has_its_turn || (n > kSeveral && s.left_per_variable() > kEnoughForSqp));
}

// Ordered variables alone are searched better by evolution, unless constraints tie them to the
// continuous ones.
bool mixed(const Situation& s) {
    return (s.is_constrained() || s.is_mostly_unordered()) && suits_sqp(s.box, s.evidence.judge);
}

bool can_evolve(const Situation& s) {
    return s.left_per_variable() >= kLeastToEvolve && !s.is_combinatorial();
}

// Under constraints, restarts of SQP are the best use of the budget while it converges.
bool may_restart(const Situation& s) {
    // But with many evaluations left, evolution is a cheaper check on a minimum found often.
    constexpr double kMany = 5000;
    if (s.confirmations >= 3 && s.expected > kMany) return false;
    if (s.smooth_starts > 0 && s.is_constrained() && !suits_sqp(s.box, s.evidence.judge))
        return false;                       // it is slow
    constexpr std::uint64_t kMostIdle = 4;  // starts in a row that neither converge nor gain
    const std::uint64_t most = (s.is_constrained() || s.models_pay ? 50 : 10) * (s.round + 1);
    const bool makes_progress = !s.is_constrained() || (s.models_pay && !s.is_rich()) ||
                                s.idle_starts < kMostIdle || s.leader.score.excess > 0;
    return s.now < s.starts_end && s.starts < most && makes_progress && s.is_partly_continuous();
}

// A share of the budget that is left: that of the first exception that holds, or else the usual
// one.
struct Share {
    double usual;
    std::vector<std::pair<Condition, double>> exceptions{};

    double in(const Situation& s) const {
        for (const auto& [holds, share] : exceptions) {
            if (holds(s)) return share;
        }
        return usual;
    }
};

struct Stage {
    Condition applies;
    const Recipe& search;
    Share share;
    // While this holds, the last so many stages, which end with this one, are taken again.
    struct {
        Condition holds = nullptr;
        std::size_t stages = 0;
    } repeat{};
};

const recipes::Survey survey;
const recipes::AverageOutNoise average_out_noise;
const recipes::NextStart next_start;
const recipes::RandomStart random_start;
const recipes::DescendFromStart descend_from_start;
const recipes::Model model;
const recipes::Explore explore;
const recipes::Descend descend;
const recipes::Move climb(Neighbours::kClimb), anneal(Neighbours::kAnneal),
    climb_and_resolve(Neighbours::kResolve),
    anneal_and_resolve(Neighbours::kAnneal | Neighbours::kResolve);
const recipes::ScanLeader coarse_scan(0.03), fine_scan(0.2);
const recipes::Adapt adapt;
const recipes::Evolve evolve;

constexpr double kUntilDone = kInfinity;

// clang-format off
// The main lane goes round the first stages. A helper takes those from `random_start` on, once.
// NOLINTBEGIN(bugprone-throwing-static-initialization): only if memory runs out as the module loads
const std::vector<Stage> kStages{
    // condition    search              share
    {needs_survey,  survey,             {kUntilDone}},
    {averages,      average_out_noise,  {kUntilDone},                   {averages, 1}},
    {knows_nothing, explore,            {kUntilDone}},
    {always,        next_start,         {kUntilDone}},
    {slopes_pay,    descend_from_start, {1,    {{rich, 0.1}, {has_moves, 0.6}}}},
    {models_pay,    model,              {1,    {{noisy, 1}, {rich, 0.1}, {has_moves, 0.7}}},
                                                                        {may_restart, 3}},
    {has_moves,     descend,            {0.1}},
    {always,        climb,              {0.2,  {{combinatorial, 1}}}},
    {mixed,         climb_and_resolve,  {0.8,  {{rich, 0.2}}}},
    {mixed,         anneal_and_resolve, {0.7,  {{rich, 0.2}}}},
    {all_discrete,  anneal,             {0.1,  {{combinatorial, 0.6}}}},
    {has_lengths,   coarse_scan,        {0.3}},
    {no_models,     descend,            {0.05}},
    {has_lengths,   adapt,              {0.95, {{rich_at_first, 0.06}, {rich, 0.5}}}},
    {can_evolve,    evolve,             {0.7}},
    {has_lengths,   fine_scan,          {0.5}},
    {always,        descend,            {0.5}},

    {always,        random_start,       {kUntilDone}},
    {slopes_pay,    descend_from_start, {kUntilDone}},
    {models_pay,    model,              {kUntilDone}},
};
// clang-format on

std::size_t first_stage_of(const Recipe& search) {
    const auto has_it = [&](const Stage& stage) { return &stage.search == &search; };
    return static_cast<std::size_t>(std::find_if(kStages.begin(), kStages.end(), has_it) -
                                    kStages.begin());
}
const std::size_t kFirstAfterStarts = first_stage_of(descend),
                  kFirstOfHelpers = first_stage_of(random_start);
// NOLINTEND(bugprone-throwing-static-initialization)

}  // namespace plan

class Auto final : public Scheduler {
  public:
    explicit Auto(const Setup& setup)
        : Scheduler(setup, /*waits=*/true), situation_(setup, leader_, population_, random_) {}

    bool reads_table() const override {
        return main_search() != nullptr ? situation_.models_pay : suits_models();
    }
    // The first sample gives the constraints their scales, so it should lie near the start too.
    bool take_start() override {
        Focus& focus = situation_.focus;
        focus.start_at(population_.points[0]);
        if (situation_.noisy) focus.distrust_small_sizes();
        situation_.has_start = true;
        for (std::size_t i = 1; i < population_.size && focus.has_part(); ++i) {
            double* point = population_.points[i];
            for (const std::size_t j : box_.continuous())
                point[j] = focus.box().at_fraction(j, box_.fraction(j, point[j]));
        }
        return focus.has_part();
    }
    void observe(const Trials& trials, const Score* /*scores*/) override {
        situation_.precision.note(box_, trials);
        situation_.roughness.note(situation_.focus.box(), trials);
        situation_.focus.note(leader_.point(), static_cast<double>(trials.size()));
    }
    std::vector<double> recommendation() const override {
        const bool is_first_region =
            main_search() != nullptr && main_search()->streams() && situation_.starts == 1;
        return is_first_region ? main_search()->recommendation() : situation_.averaging.centre();
    }
    // Many of its batches are single points, and `patience` should not count each in full.
    double evaluations_per_idle_iteration() const override {
        return static_cast<double>(evolution_size(box_.dim(), situation_.expected));
    }

    void persist(StateFields fields) override {
        situation_.persist(fields);
        Scheduler::persist(fields);
    }

  private:
    bool suits_models() const {
        // Beyond this many variables, slopes get further in less time, if there are any.
        constexpr std::size_t kMostBesideSlopes = 16;
        const Situation& s = situation_;
        // Under noise no other search follows, so the models must be able to move every variable.
        if (s.noisy)
            return box_.orders().empty() && box_.conditions().empty() && !s.is_combinatorial() &&
                   box_.dim() <= kMostModelled;
        const bool has_no_slopes = s.is_rough() || (s.failed_starts > 0 && s.smooth_starts == 0);
        const bool is_small =
            box_.continuous().size() <= kMostBesideSlopes && box_.dim() <= kMostModelled;
        return !s.is_combinatorial() && suits_trust_region(box_) &&
               (is_small || has_no_slopes || (s.is_fit() && box_.dim() <= kMostModelled));
    }

    // A population makes good use of spare points, and a focus would move under a helper's feet.
    bool wants_helpers() const {
        return main_search()->population() == nullptr && !situation_.noisy &&
               !situation_.focus.has_part() && situation_.focus.vast().empty();
    }

    void take_stock(const Lane& lane, const Progress& progress) {
        constexpr double kMostCounted = 16;  // workers
        Situation& s = situation_;
        s.now = progress.now;
        s.workers = progress.workers;
        s.left = evaluations_left(progress, s.expected);
        const double budget = planned_evaluations(progress, s.expected);
        // Evolution needs many rounds, which many workers leave few of.
        const double few =
            kLeastToEvolve * s.dim() *
            std::sqrt(std::min<double>(kMostCounted, static_cast<double>(s.workers)));
        const bool are_needed = s.is_fit() || (s.is_constrained() && s.is_rough());
        // With more evaluations than those few, the models' part shrinks until their time is no
        // longer worth it. Under noise no other search could take over from them.
        constexpr double kFadedAt = 3;
        const double fading = s.noisy ? 0 : (kFadedAt * few - budget) / (kFadedAt - 1);
        const bool has_all = budget < few || are_needed;
        if (!is_main(lane)) return;
        s.models_pay = evaluations_ < (has_all ? few : fading) && suits_models();
        s.left_for_models = has_all ? kInfinity : fading - evaluations_;
    }

    bool start_next(Lane& lane, const Progress& progress) override {
        take_stock(lane, progress);
        if (lane.work.search) {
            plan::kStages[lane.stage].search.end(situation_, *lane.work.search, lane.start);
            if (is_main(lane)) review_focus();
            advance(lane);
            if (is_main(lane) && std::exchange(situation_.starts_anew, false))
                lane.stage = 0, situation_.starts = 0, situation_.starts_end = 0;
        } else if (is_main(lane)) {
            if (!std::isfinite(leader_.score.value)) situation_.focus.forget_start();
        } else {
            if (!wants_helpers()) return false;
            lane.stage = plan::kFirstOfHelpers;
        }
        for (; lane.stage < plan::kStages.size(); advance(lane)) {
            if (try_stage(plan::kStages[lane.stage], lane)) return true;
        }
        return false;
    }

    // A small budget cuts the models short, and the later stages would not make up for that.
    // So they get the new budget, or a new turn if the leader has not been polished.
    void note_more_budget(Lane& main, double ends) override {
        Situation& s = situation_;
        if (!s.models_pay || s.noisy) return;
        if (main_search()->streams()) {
            main.ends = ends;
        } else if (main.stage >= plan::kFirstAfterStarts && leader_.score.cost != s.polished) {
            main.ends = 0, s.starts_anew = true;
        }
    }

    bool try_stage(const plan::Stage& stage, Lane& lane) {
        if (!stage.applies(situation_)) return false;
        const auto terms = stage.search.prepare(situation_, lane.start, stage.share.in(situation_));
        if (!terms) return false;
        stage.search.begin(situation_, launch(lane, terms->shape), lane.start);
        lane.ends = situation_.after(terms->share);
        return true;
    }

    // As a search ends. One that has not run into the end of the focus says nothing for its size.
    void review_focus() {
        Focus& focus = situation_.focus;
        if (!focus.has_part() || focus.is_at_end(leader_.point())) return;
        focus.distrust_small_sizes();
        if (situation_.evidence.is_plateau(leader_.score.cost)) focus.widen();
    }

    void advance(Lane& lane) {
        const auto& repeat = plan::kStages[lane.stage++].repeat;
        if (repeat.holds != nullptr && repeat.holds(situation_)) lane.stage -= repeat.stages;
        if (!is_main(lane)) return;
        const bool ends_round = lane.stage == plan::kFirstOfHelpers;
        Situation& s = situation_;
        if (ends_round) lane.stage = 0, ++s.round, s.idle_starts = 0, s.focus.widen();
        if (!s.focus.has_part()) s.focus.start_at_zero(leader_.point());
        if (!s.focus.follow(leader_.point())) return;
        // If a local search has just ended at the end of the focus, it goes on from there.
        s.polished = kInfinity;
        if (lane.stage <= plan::kFirstAfterStarts) lane.stage = 0, s.starts = 0;
    }

    std::unique_ptr<Search> blank_search(const Lane& lane, Random random) override {
        if (lane.stage >= (is_main(lane) ? plan::kFirstOfHelpers : plan::kStages.size()))
            throw std::invalid_argument("the plan has no such stage");
        return plan::kStages[lane.stage].search.make(situation_, random, lane.shape);
    }

    // A search is also over when it has settled far above the leader.
    bool is_spent(const Search& search) const override {
        constexpr double kHopeless = 1e4;  // in spreads of the search's costs
        // Of its widest spread. Far from a narrow peak all costs are alike, and yet their ranks
        // lead there.
        constexpr double kSettled = 1e-3;
        const Score& own = search.best().score;
        const bool comparable = own.excess == 0 && leader_.score.excess == 0 && search.spread() > 0;
        if (&search == main_search() && situation_.focus.is_pressed()) return true;
        if (search.takes_differences() && situation_.is_rough() && situation_.is_constrained())
            return true;
        const bool has_settled = comparable && search.spread() < kSettled * search.widest_spread();
        return search.finished() || (has_settled && !situation_.noisy &&
                                     own.cost - leader_.score.cost > kHopeless * search.spread());
    }

    Situation situation_;
};

// Nothing is known yet of what an evaluation costs, so the first sample is small.
std::size_t first_sample_size(std::size_t /*dim*/, double /*evaluations*/) { return 4; }

}  // namespace

Method auto_method() {
    Abilities abilities;
    abilities.keeps_population = false;
    abilities.avoids_repeats = abilities.waits = true;
    return {
        "auto",
        "The best answers, with no settings",
        make<Auto>,
        {{"levy_walk", 0, 0, 1, true}, {"triangle_walk", 0, 0, 1, true}, {"lens", 0, 0, 1, true}},
        Evolution::kLeastSize,
        first_sample_size,
        /*revision=*/7,
        abilities};
}

}  // namespace mscso
