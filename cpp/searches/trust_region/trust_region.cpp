// A trust region on a model of each output. It learns from the table alone, so it can be asked for
// more points while others are out. Its constants were chosen on the contests of bench/quality.py.
#include "searches/trust_region/trust_region.hpp"

#include "searches/trust_region/fit_probes.hpp"
#include "searches/trust_region/radius.hpp"
#include "searches/trust_region/region_steps.hpp"

namespace mscso {
namespace {

constexpr std::size_t kWidestBatch = 64;
// Radii are in widths of the box. The first two are multiplied by the root of the dimension.
constexpr double kFirstRadius = 0.15, kMostRadius = 0.5, kLeastRadius = 1e-11;
constexpr double kSettled = 1e-2;  // from here on, a search stays in its basin

// The power of the curvatures by which a round reshapes the region. Several points tell more.
constexpr double kSerialReshaping = 0.25, kParallelReshaping = 0.3;
// What a tenfold variance of noise must gain in log-likelihood. One point at a time, a function
// that is only hard to model would easily pass for a rough one.
constexpr double kSerialNoisePenalty = 6, kParallelNoisePenalty = 1;

// These are shares of the cost's variation that are noise. Beyond them more points are fitted, a
// noisy run widens its region, and any other that has settled ends.
constexpr double kWorthAveraging = 0.3, kTooNoisy = 0.4, kAllNoise = 0.7;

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
        if (constraints == nullptr || is_fit() || case_count() > 0) return;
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
    Index case_count() const { return to_index(evidence_.judge.outputs().cases); }
    double dim() const { return static_cast<double>(coordinates_.dim()); }
    // So many rounds without a gain renew the points of a linear model a few times.
    double idle_limit() const { return 4 * dim() + 8; }

    Sample sample(std::size_t row) const { return {evidence_.table.rows(), row, evidence_.judge}; }

    void arrange() {
        coordinates_ = Coordinates(box_, variables_);
        region_ = Ellipsoid(coordinates_.dim(), coordinates_.nearly_continuous(),
                            kFirstRadius * std::sqrt(dim()));
    }

    bool is_fit() const { return evidence_.judge.outputs().residuals > 0; }

    void narrow_to_sizes() {
        for (const Coordinates::Axis& axis : coordinates_.axes())
            region_.narrow(axis.first, std::min(size_of(axis, centre_) / region_.radius, 1.0));
    }

    // The models may have taken the best point for noise, and moved on.
    void centre_on_best() {
        std::vector<double> point(box_.dim());
        box_.snap(best_.point(), point.data());
        const std::optional<std::size_t> row = evidence_.table.find_recent(point.data());
        if (row && coordinates_.share_other_values(point.data(), centre_.point.data()) &&
            evidence_.table.rows().has_residuals(*row))
            centre_ = sample(*row);
    }

    void narrow_if_too_wide() {
        const std::optional<Vector> sizes = is_noisy_ ? std::nullopt : probes_.overlooked_sizes();
        if (!sizes) return;
        arrange();
        for (Index j = 0; j < sizes->size(); ++j)
            region_.narrow(j, std::clamp((*sizes)[j] / region_.radius, kLeastRadius, 1.0));
        idle_rounds_ = gain_ = 0;
    }

    // Only a search that has found the best sum so far owes probes.
    bool owes_probes() const {
        constexpr double kAsGood = 1 + 1e-6;
        const double least = std::min(centre_.outcome[0], best_.score.cost);
        const bool leads = least <= kAsGood * evidence_.ledger.best_score().cost;
        return is_fit() && !probes_.are_done() && (probes_.have_begun() || leads || is_noisy_);
    }
    bool has_settled() const {
        return probes_.have_begun() || idle_rounds_ > idle_limit() / 2 ||
               probes_.rounds_within_scatter() > 2 * idle_limit();
    }

    void learn(const Score* /*scores*/) override {}

    void plan(double /*elapsed*/) override {
        count_ = 0;
        if (!has_centre()) {
            if (finished_ || !evidence_.table.is_pending(centre_.point.data()))
                give({centre_.point});
            return;
        }
        if (owes_probes() && has_settled()) {
            if (!probes_.have_begun() && !is_noisy_) centre_on_best();
            give(probes_.next(std::min(wanted_, kWidestBatch)));
            if (probes_.are_done()) narrow_if_too_wide();
            if (count_ > 0 || !probes_.are_done()) return;
        }
        const Neighbourhood near = neighbourhood();
        // More points at once than a quadratic has use for serve other searches better.
        const double width = std::min<double>(kWidestBatch, 0.75 * (dim() + 1) * (dim() + 2));
        const auto out = static_cast<double>(near.pending.cols());
        batch_size_ =
            static_cast<std::size_t>(std::clamp(width - out, 0.0, static_cast<double>(wanted_)));
        round_ = std::max(1.0, static_cast<double>(batch_size_) + out);
        share_ = out == 0 && near.fresh == 0 ? 1 : std::min(1.0, near.fresh / round_);

        NewPoints batch(near, evidence_.table, random_);
        near.places.cols() > std::max<Index>(1, batch.freedom()) ? step(near, batch)
                                                                 : span(near, batch);
        if (near.whole) centre_ = sample(*near.whole);
        finished_ = is_exhausted(near);
        if (finished_ && owes_probes()) finished_ = false, idle_rounds_ = idle_limit();
    }

    // Returns false until the centre's outcome is known, and if nothing can be modelled there.
    bool has_centre() {
        const TrialTable& table = evidence_.table;
        if (centre_.outcome.size() != output_count()) {
            if (const auto row = table.find_recent(centre_.point.data())) centre_ = sample(*row);
        }
        const bool is_known = centre_.outcome.size() == output_count();
        const bool is_lost =
            !is_known && !table.is_pending(centre_.point.data()) && ++idle_rounds_ > 1;
        finished_ = variables_.empty() || is_lost ||
                    (is_known && !centre_.outcome.array().isFinite().any());
        memory_.fit_to(output_count() + case_count());
        return is_known && !finished_;
    }

    Neighbourhood neighbourhood() {
        const Neighbourhood::Scope scope{std::exchange(seen_, evidence_.table.taken()), began_,
                                         wanted_ + evidence_.table.pending.size(),
                                         is_noisy_ || noise_ > kWorthAveraging};
        return {evidence_, coordinates_, region_, centre_, scope};
    }

    void give(const std::vector<std::vector<double>>& points) {
        for (const std::vector<double>& point : points)
            box_.locate(point.data(), trials_[count_++]);
    }

    // Takes geometry steps while the points are too few for slopes.
    void span(const Neighbourhood& near, NewPoints& batch) {
        region_.radius *= radius_factor({round_, share_, near.fresh_failures});
        idle_rounds_ += near.fresh > near.fresh_failures ? share_ / 2 : share_;
        while (batch.points().size() < batch_size_)
            batch.add_geometry_step(Vector::Zero(near.origin.size()), 1);
        give(batch.points());
    }

    // Even where there is noise, a few points could be taken for nothing else.
    double noise_penalty() const {
        if (!is_noisy_) return round_ > 1 ? kParallelNoisePenalty : kSerialNoisePenalty;
        const auto known = static_cast<double>(evidence_.table.recent().size());
        return known > (dim() + 2) * (dim() + 2) ? 0 : kParallelNoisePenalty;
    }

    void step(const Neighbourhood& near, NewPoints& batch) {
        // Under constraints the steps themselves vary enough in direction, and in a fit nearly so.
        const bool is_held = output_count() > 1 || near.cases.cols() > 0;
        const double least_poisedness = is_held ? 0.003 : is_fit() ? 0.02 : 0.9;
        constexpr double kTinyStep = 0.03;  // radii
        LocalModels models(near, evidence_.judge, memory_, noise_penalty());
        noise_ = models.noise();
        const LocalModels::Best best = models.best();
        const Vector from = near.places.col(best.point);
        const bool is_poised = batch.poisedness(from) > least_poisedness;
        const bool step_failed = !best.is_fresh && near.fresh > 0 && !was_geometry_step_;
        Round round{round_, share_, near.fresh_failures, /*has_models=*/true};
        round.gained = best.is_fresh, round.length = from.norm(), round.ratio = best.ratio;
        round.was_geometry_step = was_geometry_step_;
        round.failed_with_good_geometry = step_failed && is_poised;
        round.is_drowned_in_noise = is_noisy_ && noise_ > kTooNoisy;
        round.most = kMostRadius * std::sqrt(dim()) / region_.reach();
        move_centre(near, best);

        RegionSteps steps(models, batch, random_, from, radius_factor(round));
        models.learn_multipliers(steps.step());
        round.is_at_minimum = is_poised && steps.length() < kTinyStep;
        double factor = radius_factor(round);
        const double reshaping = (round_ > 1 ? kParallelReshaping : kSerialReshaping) *
                                 std::min(1.0, near.fresh / (dim() + 1));
        reshape(models, steps, reshaping);
        if (static_cast<double>(batch_size_) > dim() / 2 + 1) {
            region_.radius *= std::exchange(factor, 1);
            if (step_after_refit(reshaping / 2)) return;
        }
        was_geometry_step_ = step_failed && !is_poised && round_ == 1;
        if (round_ == 1 && batch_size_ > 0 && best.is_fresh && answer_lags())
            was_geometry_step_ = steps.add_step_inside();
        if (batch_size_ > 0 && !was_geometry_step_) was_geometry_step_ = !steps.add_step();
        if (round_ > 1) steps.fill(batch_size_, output_count() > 1);
        if (batch.points().size() < batch_size_) steps.add_geometry_step();
        give(batch.points());
        region_.radius *= factor;
    }

    // Whether the run's answer is far worse than the centre, which misses an inequality.
    bool answer_lags() const {
        constexpr double kFar = 1e-3;  // of the cost
        const Score& answer = evidence_.ledger.best_score();
        const Outputs& outputs = evidence_.judge.outputs();
        const double cost = centre_.outcome[0];
        return !is_noisy_ && output_count() > 1 && answer.mismatch == 0 &&
               centre_.outcome.tail(output_count() - 1).maxCoeff() > 0 &&
               std::count(outputs.kinds.begin(), outputs.kinds.end(), Outputs::Kind::kEquality) ==
                   0 &&
               (answer.excess > 0 || answer.cost - cost > kFar * std::abs(cost));
    }

    // Many points are worth a second fit, in the region's new place and shape.
    bool step_after_refit(double reshaping) {
        const Neighbourhood near = neighbourhood();
        if (near.places.cols() < 2) return false;
        const LocalModels models(near, evidence_.judge, memory_, noise_penalty());
        NewPoints batch(near, evidence_.table, random_);
        RegionSteps steps(models, batch, random_, Vector::Zero(near.origin.size()), 1);
        reshape(models, steps, reshaping);
        steps.add_step();
        steps.fill(batch_size_, output_count() > 1);
        give(batch.points());
        return true;
    }

    void reshape(const LocalModels& models, const RegionSteps& steps, double power) {
        if (steps.step().is_feasible && region_.shaped() > 1)
            region_.reshape(models.curvatures(steps.step(), region_.shaped()), power);
    }

    void move_centre(const Neighbourhood& near, const LocalModels::Best& best) {
        constexpr double kLeastRestoring = 1e-3;  // a smaller gain in merit is no progress
        const double before = centre_.outcome[0];
        if (best.point > 0) centre_ = sample(near.rows[to_size(best.point)]);
        const double change = std::isfinite(before) ? std::abs(before - centre_.outcome[0]) : 0;
        const bool matters = change > 10 * kRounding * std::abs(before) ||
                             (best.restores && best.gain > kLeastRestoring);
        // Finding the edge of the failures takes failures, as a bisection does.
        const double wasted = share_ * std::sqrt(round_) * (near.fresh_failures > 0 ? 0.5 : 1);
        idle_rounds_ = best.is_fresh && matters ? 0 : idle_rounds_ + wasted;
        if (is_fit()) probes_.note_rounds(share_);
        gain_ += (change - share_ * gain_) * std::min(0.5, round_ / (3 * dim() + 4));
    }

    bool is_exhausted(const Neighbourhood& near) const {
        constexpr double kHopeless = 100;  // rounds that it would take to reach the leader
        // A region sees nothing once it is these shares of the last printed digit, or of a level.
        constexpr double kOfDigits = 0.03, kOfLevel = 0.05;
        const double step = evidence_.precision.step();
        if (region_.radius <
            std::max({kLeastRadius, kOfDigits * step * step, kOfLevel * near.gaps.minCoeff()}))
            return true;
        const Score& leader = evidence_.ledger.best_score();
        const bool is_hopeless =
            gain_ > 0 && leader.excess == 0 && centre_.outcome[0] - leader.cost > kHopeless * gain_;
        return !is_noisy_ && (idle_rounds_ > idle_limit() ||
                              (region_.radius < kSettled && (is_hopeless || noise_ > kAllNoise)));
    }

    Evidence evidence_;
    bool is_noisy_;
    std::vector<std::size_t> variables_;
    Coordinates coordinates_;
    Ellipsoid region_;
    Sample centre_;
    LocalModels::Memory memory_;
    std::uint64_t began_ = 0, seen_ = 0;  // the table's count of rows, at the start and last look
    bool was_geometry_step_ = true;       // its last trial was no step of the models
    FitProbes probes_{coordinates_, centre_, evidence_.table};
    double noise_ = 0;
    double gain_ = 0, idle_rounds_ = 0;  // the recent gain per round, and the rounds since one

    // Within `plan`: the points to give, the size of a round, and the share of one that has ended.
    std::size_t batch_size_ = 1;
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
    if (is_fit()) probes_.persist(fields);
    if (fields.loading() ? fields.has("cases") : centre_.cases.size() > 0) {
        centre_.cases.resize(case_count());
        fields.field("cases", centre_.cases.data(), to_size(case_count()));
    }
    memory_.persist(fields);
    fields.bounded("began", began_, 0, kMostCount);
    fields.bounded("seen", seen_, 0, kMostCount);
    fields.field("has_explored", was_geometry_step_);
    for (const auto& [name, number] :
         {std::pair{"noise", &noise_}, {"gain", &gain_}, {"idle", &idle_rounds_}})
        fields.field(name, *number);
}

}  // namespace

PlainCoordinates::PlainCoordinates(const Box& box, const std::vector<std::size_t>& variables,
                                   const std::vector<double>& points) {
    const Coordinates coordinates(box, variables);
    Matrix columns(coordinates.dim(), points.size() / box.dim());
    for (Index i = 0; i < columns.cols(); ++i)
        coordinates.read(&points[to_size(i) * box.dim()], columns.col(i));
    places.assign(columns.data(), columns.data() + columns.size());
    for (const Coordinates::Axis& axis : coordinates.axes()) {
        rates.insert(rates.end(), to_size(axis.width), axis.rate);
        owners.insert(owners.end(), to_size(axis.width), axis.variable);
    }
}

std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence, bool is_noisy) {
    return std::make_unique<TrustRegion>(box, random, evidence, is_noisy);
}

}  // namespace mscso
