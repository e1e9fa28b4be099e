// A trust region on a model of each output. It learns from the table alone, so it can be asked for
// more points while others are out. A *round* is as many trials as it has under way at once.
// Its constants were chosen on the contests of bench/quality.py.
#include "searches/schedule/local_search.hpp"
#include "searches/trust_region/region_steps.hpp"

namespace mscso {
namespace {

constexpr std::size_t kWidestBatch = 64;
// In widths of the box, the first two for each coordinate.
constexpr double kFirstRadius = 0.15, kMostRadius = 0.5, kLeastRadius = 1e-11;
constexpr double kSettled = 1e-2;  // from here on, a search stays in its basin

// What a round does to the radius. Several points at once tell more, so it can change faster.
struct Pace {
    double growth;  // on the length of a gain that the models foresaw
    double least;   // after any gain
    double shrink;  // without one
    double reshaping;
    // What a tenfold variance of noise must gain in log-likelihood. One point at a time, a function
    // that is only hard to model would easily pass for a rough one.
    double doubt_of_noise;
};
constexpr Pace kAlone{1.9, 0.8, 0.78, 0.25, 6}, kTogether{1.7, 0.45, 0.55, 0.3, 1};
constexpr double kForeseen = 0.55, kUnforeseen = 0.1;  // of the gain over the predicted one
constexpr double kSlowShrink = 0.95;                   // where the radius may not be to blame

// Shares of the cost's variation that are noise. Beyond them more points are fitted, a noisy run
// widens its region, and any other that has settled ends.
constexpr double kWorthAveraging = 0.3, kTooNoisy = 0.4, kAllNoise = 0.7;

// Shares of a variable's size: for an exact model, and on both sides for a rough one.
constexpr std::array kProbes{1e-5, 0.4, -0.4};

class TrustRegion final : public LocalSearch {
  public:
    TrustRegion(const Box& box, Random random, const Evidence& evidence, bool is_noisy)
        : LocalSearch(box, random, 1, kWidestBatch), evidence_(evidence), is_noisy_(is_noisy) {
        centre_.point.resize(box.dim());
    }

    void start_at(const Leader& start, const double* constraints) override {
        box_.snap(start.point(), centre_.point.data());
        best_.take(start.point(), start.score);
        seen_ = evidence_.table.taken();
        began_ =
            evidence_.ledger.best_score() < start.score ? seen_ : 0;  // the leader inherits all
        variables_ = modelled_variables(box_, centre_.point.data(), random_);
        arrange();
        if (is_fit()) narrow_to_sizes();
        if (constraints == nullptr || is_fit()) return;
        centre_.outcome = Vector::Constant(output_count(), start.score.value);
        std::copy_n(constraints, output_count() - 1, centre_.outcome.data() + 1);
    }

    bool streams() const override { return true; }
    void adopt(const double* position, const Score& score) override {
        best_.offer(position, score);
    }
    std::vector<double> recommendation() const override {
        std::vector<double> position(box_.dim());
        box_.locate(centre_.point.data(), position.data());
        return position;
    }
    void persist(StateFields fields) override;

  private:
    Index output_count() const {
        return 1 + to_index(evidence_.judge.outputs().constraint_count());
    }
    double dim() const { return static_cast<double>(coordinates_.dim()); }
    // In rounds without a gain: enough to renew the points of a linear model a few times.
    double idle_limit() const { return 4 * dim() + 8; }
    const Pace& pace() const { return round_ > 1 ? kTogether : kAlone; }
    Sample sample(std::size_t row) const { return {evidence_.table.rows(), row, evidence_.judge}; }

    void arrange() {
        coordinates_ = Coordinates(box_, variables_);
        region_ = Ellipsoid(coordinates_.dim(), coordinates_.nearly_continuous(),
                            kFirstRadius * std::sqrt(dim()));
    }

    bool is_fit() const { return evidence_.judge.outputs().residuals > 0; }

    // In its coordinate. A model's constants often have bounds far wider than their own sizes.
    double size_of(const Coordinates::Axis& axis) const {
        constexpr double kOfSize = 0.3, kLeast = 1e-6;
        const double x = centre_.point[axis.variable];
        if (axis.steps != nullptr || x == 0) return 1;
        const double step = axis.coordinate(x + kOfSize * std::abs(x)) - axis.coordinate(x);
        return std::clamp(step, kLeast, 1.0);
    }

    void narrow_to_sizes() {
        for (const Coordinates::Axis& axis : coordinates_.axes())
            region_.narrow(axis.first, std::min(size_of(axis) / region_.radius, 1.0));
    }

    // Steps follow a valley, and may never show the slopes across it that standard errors need. So
    // a fit that has settled on the best sum so far probes each variable, once.
    bool owes_probes() const {
        constexpr double kAsGood = 1 + 1e-6;
        const bool leads = centre_.outcome[0] <= kAsGood * evidence_.ledger.best_score().cost;
        return is_fit() && probes_ < probe_count() && (probes_ > 0 || leads || is_noisy_);
    }
    std::size_t probe_count() const {
        return kProbes.size() * to_size(coordinates_.nearly_continuous());
    }

    void probe() {
        Vector origin(coordinates_.dim());
        coordinates_.read(centre_.point.data(), origin);
        for (; probes_ < probe_count() && count_ < std::min(wanted_, kWidestBatch); ++probes_) {
            const Coordinates::Axis& axis = coordinates_.axes()[probes_ / kProbes.size()];
            const double step =
                kProbes[probes_ % kProbes.size()] * std::min(size_of(axis), kMostRadius);
            const double to = origin[axis.first] + step;
            std::vector<double> point = centre_.point;
            // At a bound it goes half as far the other way.
            point[axis.variable] = axis.value(to >= 0 && to <= 1 ? to : to - 3 * step / 2);
            give({point});
        }
    }

    void learn(const Score* /*scores*/) override {}

    void plan(double /*elapsed*/) override {
        count_ = 0;
        if (!has_centre()) {
            if (finished_ || !evidence_.table.is_pending(centre_.point.data()))
                give({centre_.point});
            return;
        }
        if (owes_probes() && (probes_ > 0 || idle_ > idle_limit() / 2)) return probe();
        const Neighbourhood near = look();
        // More points at once than a quadratic has use for serve other searches better.
        const double width = std::min<double>(kWidestBatch, 0.75 * (dim() + 1) * (dim() + 2));
        const auto out = static_cast<double>(near.pending.cols());
        room_ =
            static_cast<std::size_t>(std::clamp(width - out, 0.0, static_cast<double>(wanted_)));
        round_ = std::max(1.0, static_cast<double>(room_) + out);
        share_ = out == 0 && near.fresh == 0 ? 1 : std::min(1.0, near.fresh / round_);

        NewPoints batch(near, evidence_.table, random_);
        near.places.cols() > std::max<Index>(1, batch.freedom()) ? step(near, batch)
                                                                 : span(near, batch);
        if (near.whole) centre_ = sample(*near.whole);
        finished_ = is_exhausted(near);
        if (finished_ && owes_probes()) finished_ = false, idle_ = idle_limit();
    }

    // False until its outcome is known, and if nothing can be modelled there.
    bool has_centre() {
        const TrialTable& table = evidence_.table;
        for (const std::size_t row : table.recent()) {
            if (centre_.outcome.size() == output_count()) break;
            if (table.rows().is_at(row, centre_.point.data())) centre_ = sample(row);
        }
        const bool is_known = centre_.outcome.size() == output_count();
        const bool is_lost = !is_known && !table.is_pending(centre_.point.data()) && ++idle_ > 1;
        finished_ = variables_.empty() || is_lost ||
                    (is_known && !centre_.outcome.array().isFinite().any());
        memory_.fit_to(output_count());
        return is_known && !finished_;
    }

    Neighbourhood look() {
        const Neighbourhood::Scope scope{std::exchange(seen_, evidence_.table.taken()), began_,
                                         wanted_ + evidence_.table.pending.size(),
                                         is_noisy_ || noise_ > kWorthAveraging};
        return {evidence_, coordinates_, region_, centre_, scope};
    }

    void give(const std::vector<std::vector<double>>& points) {
        for (const std::vector<double>& point : points)
            box_.locate(point.data(), trials_[count_++]);
    }

    // While the points are too few for slopes.
    void span(const Neighbourhood& near, NewPoints& batch) {
        region_.radius *= std::pow(kAlone.shrink, near.fresh_failures / round_);
        idle_ += near.fresh > near.fresh_failures ? share_ / 2 : share_;
        while (batch.points().size() < room_) batch.explore(Vector::Zero(near.origin.size()), 1);
        give(batch.points());
    }

    // Even where there is noise, a few points could be taken for nothing else.
    double doubt_of_noise() const {
        if (!is_noisy_) return pace().doubt_of_noise;
        const auto known = static_cast<double>(evidence_.table.recent().size());
        return known > (dim() + 2) * (dim() + 2) ? 0 : kTogether.doubt_of_noise;
    }

    void step(const Neighbourhood& near, NewPoints& batch) {
        // Under constraints the steps themselves vary enough in direction, and in a fit nearly so.
        const double least_cover = output_count() > 1 ? 0.003 : is_fit() ? 0.02 : 0.9;
        // A region far larger than its step shrinks fast, so that the models gain digits.
        constexpr double kTinyStep = 0.03, kAtMinimum = 0.15;
        LocalModels models(near, evidence_.judge, memory_, doubt_of_noise());
        noise_ = models.noise();
        const LocalModels::Best best = models.best();
        const Vector from = near.places.col(best.point);
        const bool is_poised = batch.cover(from) > least_cover;
        const bool is_disappointed = !best.is_fresh && near.fresh > 0 && !has_explored_;
        double radius = next_radius(near, best, is_disappointed && is_poised);
        move_centre(near, best);

        RegionSteps steps(models, batch, random_, from, radius);
        models.learn_multipliers(steps.step());
        if (is_poised && steps.length() < kTinyStep) radius *= std::pow(kAtMinimum, share_);
        const double reshaping = pace().reshaping * std::min(1.0, near.fresh / (dim() + 1));
        reshape(models, steps, reshaping);
        if (static_cast<double>(room_) > dim() / 2 + 1) {
            region_.radius *= std::exchange(radius, 1);
            if (step_after_refit(reshaping / 2)) return;
        }
        has_explored_ = is_disappointed && !is_poised && round_ == 1;
        if (room_ > 0 && !has_explored_) has_explored_ = !steps.add_step();
        if (round_ > 1) steps.fill(room_, output_count() > 1);
        if (batch.points().size() < room_) steps.explore();
        give(batch.points());
        region_.radius *= radius;
    }

    // Many points are worth a second fit, in the region's new place and shape.
    bool step_after_refit(double reshaping) {
        const Neighbourhood near = look();
        if (near.places.cols() < 2) return false;
        const LocalModels models(near, evidence_.judge, memory_, doubt_of_noise());
        NewPoints batch(near, evidence_.table, random_);
        RegionSteps steps(models, batch, random_, Vector::Zero(near.origin.size()), 1);
        reshape(models, steps, reshaping);
        steps.add_step();
        steps.fill(room_, output_count() > 1);
        give(batch.points());
        return true;
    }

    void reshape(const LocalModels& models, const RegionSteps& steps, double power) {
        if (steps.step().is_feasible && region_.shaped() > 1)
            region_.reshape(models.bends(steps.step(), region_.shaped()), power);
    }

    // In the present one.
    double next_radius(const Neighbourhood& near, const LocalModels::Best& best,
                       bool is_to_blame) const {
        constexpr double kMostGrowth = 4, kOutOfNoise = 1.1;
        const double length = near.places.col(best.point).norm();
        double radius =
            round_ > 1 || (is_to_blame && near.fresh_failures == 0) ? pace().shrink : kSlowShrink;
        if (best.is_fresh && round_ == 1 && has_explored_) {
            radius = 1;
        } else if (best.is_fresh) {
            const double factor = best.ratio > kForeseen                   ? pace().growth
                                  : best.ratio > kUnforeseen || round_ > 1 ? 1
                                                                           : 0;
            radius = std::clamp(factor * length, pace().least, kMostGrowth);
        }
        if (is_noisy_ && noise_ > kTooNoisy) radius = kOutOfNoise;
        // Only the first of a round's trials to gain can widen the region, so it counts for more.
        radius = std::pow(radius, radius > 1 ? std::sqrt(share_) : share_);
        return std::min(radius, kMostRadius * std::sqrt(dim()) / region_.radius);
    }

    void move_centre(const Neighbourhood& near, const LocalModels::Best& best) {
        constexpr double kLeastRestoring = 1e-3;  // in merit
        const double before = centre_.outcome[0];
        if (best.point > 0) centre_ = sample(near.rows[to_size(best.point)]);
        const double change = std::isfinite(before) ? std::abs(before - centre_.outcome[0]) : 0;
        const bool matters = change > 10 * kRounding * std::abs(before) ||
                             (best.restores && best.gain > kLeastRestoring);
        // Finding the edge of the failures takes failures, as a bisection does.
        const double wasted = share_ * std::sqrt(round_) * (near.fresh_failures > 0 ? 0.5 : 1);
        idle_ = best.is_fresh && matters ? 0 : idle_ + wasted;
        gain_ += (change - share_ * gain_) * std::min(0.5, round_ / (3 * dim() + 4));
    }

    bool is_exhausted(const Neighbourhood& near) const {
        constexpr double kHopeless = 100;  // rounds that it would take to reach the leader
        constexpr double kOfDigits = 0.03, kOfLevel = 0.05;
        const double step = evidence_.precision.step();
        if (region_.radius <
            std::max({kLeastRadius, kOfDigits * step * step, kOfLevel * near.gaps.minCoeff()}))
            return true;
        const Score& leader = evidence_.ledger.best_score();
        const bool is_hopeless =
            gain_ > 0 && leader.excess == 0 && centre_.outcome[0] - leader.cost > kHopeless * gain_;
        return !is_noisy_ && (idle_ > idle_limit() ||
                              (region_.radius < kSettled && (is_hopeless || noise_ > kAllNoise)));
    }

    Evidence evidence_;
    bool is_noisy_;
    std::vector<std::size_t> variables_;
    Coordinates coordinates_;
    Ellipsoid region_;
    Sample centre_;
    LocalModels::Memory memory_;
    std::uint64_t began_ = 0, seen_ = 0;  // of the rows that the table has taken
    bool has_explored_ = true;            // its last trial was no step
    std::size_t probes_ = 0;              // that it has made
    double noise_ = 0;
    double gain_ = 0, idle_ = 0;  // the recent gain per round, and the rounds since one

    // Within `plan`: the points to give, the size of a round, and the share of one that has ended.
    std::size_t room_ = 1;
    double round_ = 1, share_ = 1;
};

void TrustRegion::persist(StateFields fields) {
    Search::persist(fields);
    fields.whole_numbers("variables", variables_, box_.dim() - 1);
    fields.field("centre", centre_.point);
    if (fields.loading()) {
        const double* point = centre_.point.data();
        fields.require(box_.allows(&point, 1), "centre");
        fields.require(can_be_modelled(box_, variables_), "variables");
        arrange();
    }
    region_.persist(fields.part("region"));
    if (fields.loading()) centre_.outcome.resize(to_index(fields.length("outcome")));
    fields.field("outcome", centre_.outcome.data(), to_size(centre_.outcome.size()));
    if (is_fit() && fields.has("residuals")) {
        if (fields.loading())
            centre_.residuals.resize(to_index(evidence_.judge.outputs().residuals));
        if (centre_.residuals.size() > 0)
            fields.field("residuals", centre_.residuals.data(), to_size(centre_.residuals.size()));
    }
    if (is_fit() && fields.has("probes")) fields.bounded("probes", probes_, 0, probe_count());
    memory_.persist(fields);
    fields.bounded("began", began_, 0, kMostCount);
    fields.bounded("seen", seen_, 0, kMostCount);
    fields.field("has_explored", has_explored_);
    for (const auto& [name, number] :
         {std::pair{"noise", &noise_}, {"gain", &gain_}, {"idle", &idle_}})
        fields.field(name, *number);
}

}  // namespace

std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence, bool is_noisy) {
    return std::make_unique<TrustRegion>(box, random, evidence, is_noisy);
}

}  // namespace mscso
