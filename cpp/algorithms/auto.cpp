// auto: local searches that finish smooth problems in few evaluations, discrete moves, evolution
// for the rest, and a local finish. What budget is left goes round again.
#include "algorithms/staged.hpp"
#include "stages/averaging.hpp"
#include "stages/descent.hpp"
#include "stages/draw.hpp"
#include "stages/focus.hpp"
#include "stages/neighbours.hpp"
#include "stages/scan.hpp"
#include "stages/shade.hpp"
#include "stages/sqp.hpp"
#include "stages/srtde.hpp"
#include "stages/trust_region.hpp"

namespace mscso {
namespace {

// In evaluations per variable. Below these, evolution cannot converge, or should not dominate.
constexpr double kLeastToEvolve = 200, kRich = 500;

// Grows with the root of the budget, so that the number of generations grows too.
std::size_t evolution_size(std::size_t dim, double evaluations) {
    const auto n = static_cast<double>(dim);
    const double for_dimension = std::clamp(n / 15, 1.0, 2.0);
    const double for_haste = std::min(1.0, std::sqrt(evaluations / n / 2000));
    const double size = 0.5 * std::sqrt(evaluations) * for_dimension * for_haste;
    return static_cast<std::size_t>(std::clamp(std::min(size, 3e7 / n), 8.0, 20 * n));
}

// Nothing is known yet of what an evaluation costs, so the first sample is small.
std::size_t first_sample_size(std::size_t /*dim*/, double /*evaluations*/) { return 4; }

class Auto final : public Staged {
  public:
    explicit Auto(const Setup& setup)
        : Staged(setup),
          expected_(setup.expected_evaluations),
          noisy_(setup.options.count("noisy") != 0),
          walks_{setup.options.at("levy_walk") != 0, setup.options.at("triangle_walk") != 0,
                 setup.options.at("lens") != 0},
          judge_(setup.judge),
          ledger_(setup.ledger),
          samples_(box_.dim()),
          evidence_{judge_, samples_, precision_},
          focus_(box_),
          start_(box_.dim()) {}

    void observe(const Trials& trials, const Score* scores) override {
        Staged::observe(trials, scores);
        if (!box_.continuous().empty()) precision_.note(trials);
        if (stage() != nullptr ? models_pay_ : TrustRegion::can_take(box_, judge_))
            samples_.add(box_, trials, scores);
        if (step_ == kAverage && stage() != nullptr && trials.size() >= batch().points &&
            trials.size() > 1) {
            averaging_.follow(static_cast<Cma&>(*stage()), scores, batch().points);
        }
    }

    std::vector<double> recommendation() const override { return averaging_.centre(); }
    // Many of its batches are single points, and `patience` should not count each in full.
    double evaluations_per_idle_iteration() const override {
        return static_cast<double>(evolution_size(box_.dim(), expected_));
    }

    void persist(StateFields fields) override {
        fields.bounded("step", step_, 0, kSteps - 1);
        for (const auto& [name, count] : {std::pair{"round", &round_},
                                          {"starts", &starts_},
                                          {"smooth_starts", &smooth_starts_},
                                          {"confirmations", &confirmations_}}) {
            fields.bounded(name, *count, 0, kMostCount);
        }
        fields.field("starts_end", starts_end_);
        fields.field("lowest_minimum", lowest_minimum_);
        fields.field("polished", polished_);
        fields.field("scanned", scanned_);
        fields.field("climbed", climbed_);
        fields.field("models_pay", models_pay_);
        fields.field("by_sqp", by_sqp_);
        averaging_.persist(fields.part("averaging"), box_.dim());
        start_.persist(fields.part("start"));
        samples_.persist(fields.part("samples"));
        precision_.persist(fields.part("precision"));
        focus_.persist(fields.part("focus"));
        Staged::persist(fields);
    }

  private:
    // clang-format off
    enum Step : std::uint8_t {
        kSurvey, kAverage, kDraw, kDescendFromStart, kModel, kSettle, kClimb, kResolve, kAnneal,
        kScan, kDescend, kAdapt, kEvolve, kScanAgain, kClimbAgain, kResolveAgain, kPolish,
        kAdaptLocally, kSteps,
    };

    // The schedule. A step that does not apply returns false. Numbers are shares of what is left.
    bool try_step() {
        switch (step_) {
            case kSurvey:           return survey_magnitudes();
            case kAverage:          return average_out_noise();  // and then nothing else
            case kDraw:             return draw_start();
            case kDescendFromStart: return (is_constrained() || !models_pay_) &&
                                           descend(start_, is_rich() ? 0.1 : 0.6);
            case kModel:            return model(has_moves() ? 0.3 : 1);  // may go back to kDraw
            case kSettle:           return has_moves() && descend(leader_, 0.1);
            case kClimb:            return climb();
            case kResolve:          return resolve(Neighbours::kClimb, is_rich() ? 0.2 : 0.8);
            case kAnneal:           return anneal();
            case kScan:             return scan(0.03, 0.3);
            case kDescend:          return !models_pay_ && descend(leader_, 0.05);
            case kAdapt:            return adapt(!is_rich() ? 0.95 : round_ == 0 ? 0.06 : 0.5);
            case kEvolve:           return evolve(0.95);
            case kScanAgain:        return scan(0.2, 0.5);
            case kClimbAgain:       return climb();
            case kResolveAgain:     return resolve(Neighbours::kClimb, 0.5);
            case kPolish:           return descend(leader_, 0.5);
            default:                return adapt_locally();
        }
    }
    // clang-format on

    void start_next_stage() override {
        const double budget = timed_ ? std::min(left(), expected_) : expected_;
        models_pay_ = budget < kLeastToEvolve * dim() && TrustRegion::can_take(box_, judge_);
        if (stage() != nullptr) {
            note_end(*stage());
            advance();
        }
        while (!try_step()) advance();
    }

    void note_end(const Search& ended) {
        if (step_ == kDraw || step_ == kDescendFromStart) {
            start_.take(ended.best().point(), without_slack(ended.best().score));
        }
        if (step_ == kDescendFromStart && ended.is_solved()) {
            ++smooth_starts_;
            note_minimum(ended.best().score);
            start_.score = Score{};  // a model would find no more
        }
        const bool descended = step_ == kSettle || step_ == kDescend || step_ == kPolish ||
                               ((step_ == kDescendFromStart || step_ == kModel) && !has_moves());
        if (descended && ended.finished() && !(leader_.score < ended.best().score)) {
            polished_ = leader_.score.cost;
        }
        if (step_ == kClimb || step_ == kClimbAgain) climbed_ = leader_.score.cost;
    }

    void note_minimum(const Score& found) {
        if (found.excess > 0) return;
        const bool is_same = std::abs(found.cost - lowest_minimum_) <= 1e-6 * std::abs(found.cost);
        if (!is_same && found.cost > lowest_minimum_) return;
        confirmations_ = is_same ? confirmations_ + 1 : 0;
        lowest_minimum_ = found.cost;
    }

    void advance() {
        if (step_ == kAverage && noisy_) return;
        step_ = step_ == kModel && may_restart() ? kDraw : static_cast<Step>((step_ + 1) % kSteps);
        if (step_ == 0) ++round_;
        focus_.follow(leader_.point(), step_ == 0 ? 10 : 1);
    }

    // Under constraints, restarts of SQP are the best use of the budget while it converges.
    bool may_restart() const {
        // But with many evaluations left, evolution is a cheaper check on a minimum found often.
        constexpr double kMany = 5000;
        if (confirmations_ >= 3 && expected_ > kMany) return false;
        const std::uint64_t most = (is_constrained() ? 50 : 10) * (round_ + 1);
        const bool is_smooth =
            !is_constrained() || starts_ < 4 + 6 * smooth_starts_ || leader_.score.excess > 0;
        return begins_ < starts_end_ && starts_ < most && is_smooth && is_partly_continuous();
    }

    bool survey_magnitudes() {
        if (round_ > 0 || focus_.vast().empty()) return false;
        run_stage<Draw>(12).scatter_by_magnitude(focus_.vast());
        return true;
    }

    // The first start is the best point so far, which may be the user's.
    bool draw_start() {
        constexpr double kMostDrawn = 10, kForRestarts = 1700;  // evaluations
        if (begins_ >= starts_end_) {
            const double share = is_constrained() ? std::clamp(kForRestarts / left(), 0.1, 0.85)
                                 : models_pay_    ? 0.6
                                                  : 0.06;
            starts_end_ = after(has_moves() ? 0.06 : share);
        }
        const double size =
            std::clamp(left() / (is_constrained() ? 1000 : 100 * dim()), 1.0, kMostDrawn);
        const bool keeps_leader = starts_++ == 0 && (size < kMostDrawn || is_constrained());
        start_.take(leader_.point(), leader_.score);
        if (keeps_leader || !is_partly_continuous()) return false;
        const auto count = static_cast<std::size_t>(size);
        run_stage<Draw>(std::max(count, kLeastStageSize)).scatter_clear_of(samples_, count);
        return true;
    }

    // By SQP under constraints, and else by L-BFGS, which needs a feasible start.
    bool descend(const Leader& start, double share) {
        const Score& score = start.score;
        const bool is_done = score.excess == 0 && score.cost == polished_;
        if (!is_partly_continuous() || !std::isfinite(score.value) || is_done) return false;
        by_sqp_ = is_constrained() && Sqp::can_take(box_, judge_);
        if (by_sqp_) {
            run_stage<Sqp>(kLeastStageSize).start_at(start, constraints_at(start));
        } else if (score.excess == 0 && std::isfinite(score.cost)) {
            run_stage<Descent>(kLeastStageSize).start_at(start);
        } else {
            return false;
        }
        ends_ = after(by_sqp_ ? std::max(share, 0.3) : share);
        return true;
    }

    bool model(double share) {
        const bool is_outdone = smooth_starts_ > 0 && leader_.score < start_.score;
        if (!models_pay_ || !std::isfinite(start_.score.value) || is_outdone) return false;
        run_stage<TrustRegion>(kLeastStageSize).start_at(start_, constraints_at(start_), 0.2);
        ends_ = after(share);
        return true;
    }

    // The start's raw constraints, or null if they have not been kept.
    const double* constraints_at(const Leader& start) const {
        static constexpr double kNone = 0;
        if (!is_constrained()) return &kNone;
        if (box_.equalities().count() > 0) return nullptr;  // the repair has moved it
        std::vector<double> point(box_.dim());
        box_.snap(start.point(), point.data());
        const Trials& best = ledger_.best();
        return std::equal(point.begin(), point.end(), best.point(0)) ? best.constraints(0)
                                                                     : nullptr;
    }

    bool move_discretely(unsigned manner, double share) {
        if (!has_moves()) return false;
        run_stage<Neighbours>(kLeastStageSize).start_at(leader_, manner);
        ends_ = after(share);
        return true;
    }

    bool climb() {
        const bool is_new = climbed_ != leader_.score.cost || leader_.score.excess > 0;
        return is_new && move_discretely(Neighbours::kClimb, is_combinatorial() ? 1 : 0.2);
    }

    // Ordered variables alone are searched better by evolution, unless constraints tie them to the
    // continuous ones.
    bool resolve(unsigned manner, double share) {
        const bool has_choices =
            !box_.orders().empty() ||
            std::any_of(box_.steps().begin(), box_.steps().end(), is_unordered);
        return (is_constrained() || has_choices) && Sqp::can_take(box_, judge_) &&
               move_discretely(manner | Neighbours::kResolve, share);
    }

    bool anneal() {
        if (is_partly_continuous()) return resolve(Neighbours::kAnneal, is_rich() ? 0.2 : 0.7);
        return move_discretely(Neighbours::kAnneal, is_combinatorial() ? 0.6 : 0.1);
    }

    static bool is_unordered(const Steps& axis) { return axis.unordered || axis.count <= 2; }
    bool has_moves() const { return Neighbours::count_in(box_) > 0; }
    bool is_partly_continuous() const { return !box_.continuous().empty(); }
    // Nothing but bits, choices and orders, among which a step's length means nothing.
    bool is_combinatorial() const {
        return !is_partly_continuous() && has_moves() &&
               std::all_of(box_.steps().begin(), box_.steps().end(), is_unordered);
    }

    // A coarse grid misses too much, so a scan that would cost over `most` is left out.
    bool scan(double share, double most) {
        constexpr double kLeastGrid = 48, kMostGrid = 100;
        if (scanned_ == leader_.score.cost || is_combinatorial() ||
            most * left_per_variable() < kLeastGrid + Scan::kDips * Scan::kRefinements) {
            return false;
        }
        scanned_ = leader_.score.cost;
        const double grid = std::clamp(share * left_per_variable(), kLeastGrid, kMostGrid);
        run_stage<Scan>(static_cast<std::size_t>(grid)).start_at(leader_);
        return true;
    }

    // The population doubles each round (Auger and Hansen 2005), while it leaves enough
    // generations.
    bool adapt(double share) {
        constexpr double kLeastGenerations = 200;
        if (is_combinatorial()) return false;
        const auto least = static_cast<double>(Cma::default_size(box_.dim()));
        const double widened = is_rich() ? 1 : std::max(1.0, left_per_variable() / kLeastToEvolve);
        const double size = std::min({least * widened * std::exp2(static_cast<double>(round_)),
                                      left() / kLeastGenerations,
                                      static_cast<double>(Cma::greatest_size(box_.dim()))});
        run_stage<Cma>(std::max(static_cast<std::size_t>(std::max(size, least)), wanted_))
            .start_at(wide_start().data(), 0.25);
        ends_ = after(share);
        return true;
    }

    // At first near the middle, from where most of the box is in reach, and later anywhere.
    std::vector<double> wide_start() {
        const double spread = round_ == 0 ? 0.1 : 1;
        std::vector<double> start(box_.dim());
        for (std::size_t j = 0; j < start.size(); ++j) {
            start[j] = region().at_fraction(j, 0.5 + 0.5 * spread * random_.symmetric());
        }
        return start;
    }

    bool adapt_locally() {
        if (is_combinatorial()) return false;
        run_stage<Cma>(Cma::default_size(box_.dim())).start_near(leader_.point(), 1e-3);
        return true;
    }

    // The mean of a large population averages the noise away (Beyer and Sendhoff 2006).
    bool average_out_noise() {
        if (!noisy_) return false;
        const auto size = static_cast<std::size_t>(0.5 * std::sqrt(left()));
        Cma& cma = run_stage<Cma>(std::max(
            std::clamp(size, Cma::default_size(box_.dim()), Cma::greatest_size(box_.dim())),
            wanted_));
        const std::vector<double>& centre = averaging_.centre();
        centre.empty() ? cma.start_at(leader_.point(), 0.25) : cma.start_at(centre.data(), 0.05);
        cma.repeat_first_point();
        return true;
    }

    // With few variables several short runs are safer than a long one.
    bool evolve(double share) {
        if (left_per_variable() < kLeastToEvolve || (is_combinatorial() && round_ % 4 != 3))
            return false;
        const std::size_t size = evolution_size(box_.dim(), left());
        if (round_ == 0 && population_.size >= size) {
            run_stage<Evolution>(population_.size).start_from(population_);
        } else {
            run_stage<Evolution>(std::max(size, wanted_));
        }
        const double enough = 1000 * dim() * dim() * std::pow(1.5, static_cast<double>(round_));
        ends_ = after(std::min(share, enough / left()));
        return true;
    }

    std::unique_ptr<Search> blank_stage(Random random, std::size_t size) override {
        const Box& box = region();
        switch (step_) {
            case kSurvey:
            case kDraw:
                return std::make_unique<Draw>(box, random, size);
            case kModel:
                return TrustRegion::make(box, random, evidence_);
            case kClimb:
            case kResolve:
            case kAnneal:
            case kClimbAgain:
            case kResolveAgain:
                return std::make_unique<Neighbours>(box, random, evidence_);
            case kScan:
            case kScanAgain:
                return std::make_unique<Scan>(box, random, size);
            case kAverage:
            case kAdapt:
            case kAdaptLocally:
                return Cma::make(box, random, size);
            case kEvolve:
                // Shade does better with few variables or with constraints. Every third run is the
                // other.
                if ((box.dim() < 15 || is_constrained()) == (round_ % 3 == 2))
                    return std::make_unique<Srtde>(box, random, size, walks_);
                return std::make_unique<Shade>(box, random, size, Shade::kTempered, walks_);
            default:
                if (by_sqp_) return Sqp::make(box, random, evidence_, step_ == kDescendFromStart);
                return std::make_unique<Descent>(box, random, precision_.step());
        }
    }

    // A stage is also over when it has settled far above the leader.
    bool is_spent(const Search& stage) const override {
        constexpr double kHopeless = 1e4;  // in spreads of the stage's costs
        const Score& own = stage.best().score;
        const bool comparable = own.excess == 0 && leader_.score.excess == 0 && stage.spread() > 0;
        return stage.finished() || (comparable && !noisy_ &&
                                    own.cost - leader_.score.cost > kHopeless * stage.spread());
    }

    const Box& region() const { return focus_.box(); }
    bool is_constrained() const { return judge_.outputs().constraint_count() > 0; }
    double dim() const { return static_cast<double>(box_.dim()); }
    // Evaluations. Measured, as a limit on time or iterations does not say how many there will be.
    double left() const {
        const double spent = evaluations_ + (timed_ ? static_cast<double>(population_.size) : 0);
        return begins_ > 0 ? spent * (1 - begins_) / begins_ : expected_;
    }
    double left_per_variable() const { return left() / dim(); }
    bool is_rich() const { return left_per_variable() >= kRich; }
    double after(double share) const { return begins_ + share * (1 - begins_); }

    double expected_;
    bool noisy_;
    Walks walks_;
    const Judge& judge_;
    const Ledger& ledger_;
    Samples samples_;
    Precision precision_;
    Evidence evidence_;
    Focus focus_;
    Averaging averaging_;

    Step step_ = kSurvey;
    std::uint64_t round_ = 0, starts_ = 0, smooth_starts_ = 0;
    Leader start_;  // of the present local search
    double starts_end_ = 0;
    double lowest_minimum_ = kInfinity;  // that SQP has converged to
    std::uint64_t confirmations_ = 0;    // how often it has found that again
    bool by_sqp_ = false;                // whether the latest descent is one
    bool models_pay_ = false;  // whether evaluations are few enough to be worth a model's time
    // The leader's cost when a descent or a climb last ended on it, and when a scan last began from
    // it.
    double polished_ = kInfinity, climbed_ = kNaN, scanned_ = -kInfinity;
};

}  // namespace

Method auto_method() {
    return {
        "auto",
        "The best answers, with no settings",
        make<Auto>,
        {{"levy_walk", 0, 0, 1, true}, {"triangle_walk", 0, 0, 1, true}, {"lens", 0, 0, 1, true}},
        Evolution::kLeastSize,
        first_sample_size,
        /*revision=*/2,
        {/*partial_batches=*/false, /*keeps_population=*/false, /*calls_back=*/false,
         /*avoids_repeats=*/true}};
}

}  // namespace mscso
