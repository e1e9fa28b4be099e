// SQP with a damped BFGS matrix and an exact penalty (Powell 1978). A gradient costs an evaluation
// per variable, so between gradients it takes *free steps* on slopes corrected by Broyden's rule.
// They return to the constraints, and where as many are active as there are variables they converge
// alone. Where the linear constraints cannot be met, Gauss-Newton steps lessen the violation.
#include "searches/local/sqp.hpp"

#include "fits/curvature.hpp"
#include "searches/local/local_problem.hpp"

namespace mscso {
namespace {

// Lengths are in widths of the box. These were chosen on the contests of bench/quality.py.
constexpr double kDifferenceStep = 2e-8;  // about the root of a double's precision
constexpr double kTiny = 1e-300;          // keeps a divisor from 0
constexpr double kArmijo = 1e-3;          // the share of the predicted gain that a step must reach
constexpr double kGoodRatio = 0.2;        // below it, the slopes are too stale for a free step
constexpr double kPenaltyMargin = 1.5;    // of a weight over its multiplier
constexpr double kOptimism = 3;           // all further steps gain at most so many predicted ones
constexpr double kMostViolationGrowth = 4;
// Each failed line search counts as three stalls, and each step that crawls as two.
constexpr std::uint64_t kMostStalls = 7, kMostBacktracks = 6;

class Sqp final : public LocalSearch {
  public:
    Sqp(const Box& box, Random random, const Evidence& evidence,
        const std::vector<std::size_t>& variables, const std::vector<double>& weights)
        : LocalSearch(box, random, 1, variables.size() + 1),
          problem_(box, evidence.judge, variables, weights),
          precision_(evidence.precision),
          n_(problem_.dim()),
          here_(Vector::Zero(n_)) {
        allocate(problem_.constraint_count());
    }

    void start_at(const Leader& start, const double* constraints) override {
        kept_.points.assign(0, start.point());
        here_ = problem_.fractions(start.point());
        // A start may lie between levels, and is then evaluated afresh.
        has_outcome_ = constraints != nullptr && !problem_.resolutions().any();
        if (!has_outcome_) return;
        best_.take(start.point(), start.score);
        outcome_ = problem_.outcome(start.score.value, constraints);
    }

    bool takes_differences() const override { return gradients_ > 0; }
    bool is_solved() const override { return converged_; }
    void persist(StateFields fields) override;

  private:
    enum Phase : std::uint8_t { kProbe, kStep, kCorrect, kFreeStep };

    void plan(double /*elapsed*/) override {
        count_ = 0;
        if (!has_outcome_) return add_trial(here_);
        if (phase_ != kProbe) return add_trial(here_ + length_ * move_ + correction_);
        const Vector steps =
            problem_.resolutions().cwiseMax(std::max(least_step(), kDifferenceStep));
        const Eigen::ArrayXd room = problem_.room_ahead(kept_.points[0], here_);
        for (Index k = 0; k < n_; ++k) {
            if (tries_ > 0 && differences_.col(k).allFinite()) continue;
            Vector probe = here_;
            probe[k] +=
                (steps[k] > room[k] && steps[k] <= here_[k]) != (tries_ > 0) ? -steps[k] : steps[k];
            add_trial(probe);
        }
    }

    void allocate(Index constraints) {
        m_ = constraints;
        outcome_ = Vector::Zero(m_ + 1);
        weights_ = multipliers_ = margins_ = Vector::Zero(m_);
        inverse_norms_ = Vector::Ones(m_);
        move_ = correction_ = probed_at_ = Vector::Zero(n_);
        slopes_ = probed_slopes_ = differences_ = Matrix::Zero(m_ + 1, n_);
        probe_steps_ = Matrix::Zero(n_, n_);
        curvature_ = Curvature(n_, m_ + 1);
    }

    double least_step() const { return precision_.step(); }

    void add_trial(const Vector& fractions) {
        trials_.assign(count_, kept_.points[0]);
        problem_.write(fractions, trials_[count_++]);
    }

    double merit(const Vector& outcome) const {
        if (!outcome.allFinite()) return kInfinity;
        const Vector misses = problem_.misses(outcome, margins_);
        return restoring_ ? misses.cwiseProduct(inverse_norms_).norm()
                          : outcome[0] + weights_.dot(misses);
    }

    void learn(const Score* /*scores*/) override {
        finished_ = !problem_.is_current() || m_ != problem_.constraint_count();
        if (finished_) return;
        if (has_outcome_ && phase_ == kProbe) return learn_slopes();
        const Vector there = problem_.reached(*evaluated_, 0),
                     outcome = problem_.outcome(*evaluated_, 0);
        if (has_outcome_) return learn_step(there, outcome);
        here_ = there, outcome_ = outcome, has_outcome_ = true;
        finished_ = !outcome.allFinite();
    }

    // A probe that fails is tried on the other side.
    void learn_slopes() {
        std::size_t row = 0;
        for (Index k = 0; k < n_ && row < count_; ++k) {
            if (tries_ > 0 && differences_.col(k).allFinite()) continue;
            differences_.col(k) = problem_.outcome(*evaluated_, row) - outcome_;
            probe_steps_.col(k) = problem_.reached(*evaluated_, row++) - here_;
        }
        if (!differences_.allFinite() && tries_++ == 0) return;
        for (Index k = 0; k < n_; ++k) {
            const double taken = probe_steps_(k, k);
            if (!differences_.col(k).allFinite()) differences_.col(k).setZero();
            slopes_.col(k) =
                taken != 0 ? Vector(differences_.col(k) / taken) : Vector::Zero(m_ + 1);
        }
        if (box_.linear().count() > 0) {  // the repair has moved the probes off their axes
            Matrix gram = probe_steps_ * probe_steps_.transpose();
            constexpr double kRidge = 1e-10;  // no probe can leave an equality's plane
            gram.diagonal().array() += kRidge * gram.trace() + kTiny;
            if (factorise(gram))
                slopes_ = solve_factored(gram, probe_steps_ * differences_.transpose()).transpose();
        }
        if (gradients_++ > 0) curvature_.add(here_ - probed_at_, slopes_ - probed_slopes_);
        probed_at_ = here_;
        probed_slopes_ = slopes_;
        free_steps_ = steps_inside_ = 0;
        choose_step();
    }

    // The Hessian of the Lagrangian, in units of `unit`, the size of the cost's gradient.
    Matrix hessian(double unit) const {
        Vector weights(m_ + 1);
        weights << 1, multipliers_;
        return curvature_.hessian(weights / unit);
    }

    double unit() const {
        const double size = probed_slopes_.row(0).stableNorm();
        return size > kTiny ? size : 1;
    }

    // A second-order correction gives another `outcome` than the present point's.
    QpSolution solve(const Vector& outcome) const {
        Matrix factor = hessian(unit());
        Vector gradient = slopes_.row(0) / unit();
        if (!factorise(factor)) factor.setIdentity();
        const Matrix root = solve_lower(factor, Matrix::Identity(n_, n_)).transpose();
        LinearLimits limits = problem_.limits(kept_.points[0], here_, outcome, slopes_, margins_);
        QpSolution step = solve_quadratic_program(root, gradient, limits);
        if (step.feasible && step.move.lpNorm<Eigen::Infinity>() > reach_) {
            limits.lower = limits.lower.cwiseMax(-reach_);
            limits.upper = limits.upper.cwiseMin(reach_);
            const QpSolution shorter = solve_quadratic_program(root, gradient, limits);
            if (shorter.feasible) step = shorter;
        }
        step.multipliers *= unit();
        return step;
    }

    // Aiming a little inside costs next to nothing, and makes the last steps exactly feasible.
    void set_margins() {
        // The depth costs this share of the cost, is small beside the last step, and exceeds
        // rounding.
        constexpr double kOfCost = 1e-7, kOfStep = 0.02, kLeastDepth = 1e-14;
        const double cheap = kOfCost * std::min(1.0, std::abs(outcome_[0]) / unit());
        const double least = std::max(kLeastDepth, 3 * least_step() * least_step());
        const double depth = std::max(least, std::min(cheap, kOfStep * last_length_));
        margins_ = depth * slopes_.bottomRows(m_).rowwise().norm();
    }

    // A Levenberg-Marquardt step on the distances from the constraints, damped to about the reach.
    Vector restoring_step() {
        constexpr double kLeastSlope = 1e-8, kDamping = 0.01, kLeastDamping = 1e-12;
        inverse_norms_ = (slopes_.bottomRows(m_).rowwise().norm().array() + kLeastSlope).inverse();
        LinearLimits limits = problem_.limits(kept_.points[0], here_, outcome_, slopes_, margins_);
        limits.slopes.topRows(m_) = inverse_norms_.asDiagonal() * limits.slopes.topRows(m_);
        limits.values.head(m_).array() *= inverse_norms_.array();
        const double distance = merit(outcome_),
                     share = kDamping / std::max(1.0, distance / reach_);
        const double damping = share * distance * distance / (reach_ * reach_) + kLeastDamping;
        return solve_quadratic_program(Matrix::Identity(n_, n_), Vector::Zero(n_), limits, damping)
            .move;
    }

    void choose_step() {
        // Gains below these shares of the violation or the cost, and shorter steps, are none.
        constexpr double kOfViolation = 1e-3, kOfCost = 1e-12, kLeastMove = 1e-15;
        set_margins();
        QpSolution step = solve(outcome_);
        if (step.feasible && !curvature_.empty() && free_steps_ == 0) {
            multipliers_ = step.multipliers.head(m_);
            step = solve(outcome_);
        }
        restoring_ = !step.feasible;
        if (!restoring_) {
            // The weights of the exact penalty stay above the multipliers (Powell 1978).
            multipliers_ = step.multipliers.head(m_);
            const Vector least = kPenaltyMargin * multipliers_.cwiseAbs();
            weights_ = least.cwiseMax(weights_ + 0.5 * (least - weights_));
        }
        move_ = restoring_ ? restoring_step() : step.move;
        correction_.setZero();
        const double size = move_.lpNorm<Eigen::Infinity>();
        length_ = std::min(1.0, reach_ / size);
        predicted_ = merit(outcome_) - merit(outcome_ + slopes_ * move_);
        tries_ = 0;
        phase_ = free_steps_ == 0 ? kStep : kFreeStep;

        const bool feasible = best_.score.violation + best_.score.mismatch == 0;
        const double negligible = restoring_ ? kOfViolation * std::min(merit(outcome_), 1.0)
                                             : kOfCost * std::abs(outcome_[0]) * (feasible ? 1 : 0);
        const bool is_idle = !(predicted_ > negligible &&
                               size > std::max(kLeastMove, problem_.resolutions().maxCoeff()));
        if (phase_ == kFreeStep && (is_idle || !is_worth_a_free_step())) return probe();
        const double optimistic_cost =
            outcome_[0] + 2 * slopes_.row(0).dot(move_) - std::abs(slopes_.row(0).dot(move_));
        const bool is_hopeless =
            !restoring_ && gradients_ > 1 &&
            std::min(optimistic_cost, outcome_[0] - kOptimism * predicted_) > cutoff_;
        finished_ = is_idle || is_hopeless || stalls_ > kMostStalls;
        converged_ = is_idle && !restoring_;
        if (phase_ == kStep) first_predicted_ = predicted_;
    }

    // Stale slopes can still find a vertex, or the way back to the constraints.
    bool is_worth_a_free_step() const {
        // Free steps converge to a vertex, but elsewhere only a few are worth more than a gradient.
        constexpr std::uint64_t kMostToVertex = 12, kMostElsewhere = 4;
        constexpr double kAtBound = 1e-12, kWorthRestoring = 0.02;
        const Vector next = here_ + move_;
        const auto at_bounds = (next.array() <= kAtBound || next.array() >= 1 - kAtBound).count();
        const Index active =
            (multipliers_.array() != 0).count() + at_bounds + problem_.repaired_count();
        if (restoring_)
            return free_steps_ <= kMostToVertex &&
                   predicted_ > kGoodRatio * std::min(first_predicted_, merit(outcome_));
        if (active >= n_) return free_steps_ <= kMostToVertex;
        const double penalty = weights_.dot(problem_.misses(outcome_, Vector::Zero(m_)));
        return free_steps_ <= kMostElsewhere && penalty > kWorthRestoring * first_predicted_;
    }

    // The next gradient, or first a step inside the limits.
    void probe() {
        phase_ = kProbe;
        tries_ = 0;
        constexpr std::uint64_t kMostStepsInside = 3;  // between two gradients
        if (answer_lags() && steps_inside_++ < kMostStepsInside) step_inside();
    }

    // Whether the present point misses a limit, and the best feasible one lies further behind than
    // a step gains. A run may stop at any time, and would then lose all that.
    bool answer_lags() const {
        const Vector misses = problem_.misses(outcome_, Vector::Zero(m_));
        const double restored = outcome_[0] + weights_.dot(misses);
        return !restoring_ && misses.any() && best_.score.mismatch == 0 &&
               (best_.score.violation > 0 || problem_.has_several_costs() ||
                best_.score.cost - restored > first_predicted_);
    }

    // The shortest step that ends as far inside the limits as a share of what it now misses.
    void step_inside() {
        constexpr double kDepth = 0.1;
        const Vector margins = margins_ + kDepth * problem_.misses(outcome_, Vector::Zero(m_));
        const QpSolution step = solve_quadratic_program(
            Matrix::Identity(n_, n_), Vector::Zero(n_),
            problem_.limits(kept_.points[0], here_, outcome_, slopes_, margins));
        if (!step.feasible) return;
        move_ = step.move, length_ = 1, phase_ = kFreeStep;
        correction_.setZero();
        predicted_ = kInfinity;  // no gain then earns a further free step
    }

    void learn_step(const Vector& there, const Vector& outcome) {
        // The weights know nothing of constraints that lie far off, so a leap into one is refused.
        const double ceiling =
            kMostViolationGrowth * (1 + problem_.misses(outcome_, margins_).sum());
        const bool is_leap = !(problem_.misses(outcome, margins_).sum() < ceiling);
        const double gain = is_leap ? -kInfinity : merit(outcome_) - merit(outcome),
                     expected = length_ * predicted_;
        if (gain > (phase_ == kFreeStep ? 0 : kArmijo * expected))
            return advance(there, outcome, gain / expected);
        if (phase_ == kFreeStep) return probe();
        if (phase_ == kStep && tries_ == 0 && std::isfinite(gain) && !restoring_ &&
            correct(there, outcome))
            return;
        // A parabola through the merit shortens the step, and the correction bends it. The bounds
        // are those of Dennis and Schnabel (1983), section 6.3.
        const double ratio =
            std::isfinite(gain) ? std::clamp(expected / (2 * (expected - gain)), 0.1, 0.5) : 0.3;
        length_ *= ratio;
        correction_ *= ratio * ratio;
        phase_ = kStep;
        constexpr double kLeastMove = 1e-10, kConverged = 1e-6, kOfSlope = 1e-3;
        const double size = length_ * move_.lpNorm<Eigen::Infinity>();
        if (++tries_ < kMostBacktracks &&
            size > std::max({0.1 * least_step(), kLeastMove, problem_.resolutions().maxCoeff()}))
            return;
        converged_ = gradients_ > 1 && !restoring_ &&
                     predicted_ < kConverged * (std::abs(outcome_[0]) + kOfSlope * unit());
        finished_ = converged_ || curvature_.empty() || (stalls_ += 3) > kMostStalls;
        curvature_.pairs.clear();
        if (!finished_) choose_step();
    }

    // The step may have failed only because the constraints curve (the Maratos effect).
    bool correct(const Vector& there, const Vector& outcome) {
        const Vector taken = there - here_, linear = outcome_ + slopes_ * taken;
        Vector straightened = linear;
        straightened[0] = outcome[0] + multipliers_.dot((outcome - linear).tail(m_));
        if (m_ == 0 || !(merit(straightened) < merit(outcome_))) return false;
        Vector shifted = outcome - linear;
        const QpSolution step = solve(outcome_ + shifted / length_);
        if (!step.feasible || (step.move - move_).norm() > move_.norm()) return false;
        correction_ = length_ * (step.move - move_);
        phase_ = kCorrect;
        return true;
    }

    void advance(const Vector& there, const Vector& outcome, double ratio) {
        const Vector taken = there - here_;
        last_length_ = taken.lpNorm<Eigen::Infinity>();
        if (phase_ != kFreeStep) {
            // The next step may be a few times as long as this one. A shortened step is often too
            // short.
            constexpr double kCrawling =
                0.02;  // the share of the violation that a step must remove
            reach_ = tries_ > 0 ? 6 * last_length_ : std::max(reach_, 3 * last_length_);
            const bool crawls = restoring_ ? ratio * length_ * predicted_ <
                                                 kCrawling * std::min(merit(outcome_), 1.0)
                                           : tries_ > 2;
            stalls_ = crawls ? stalls_ + 2 : stalls_ - (stalls_ > 0 && tries_ == 0 ? 1 : 0);
        }
        // Right after a gradient, twice Broyden's correction is exact for a quadratic along the
        // step.
        const double factor = free_steps_ == 0 ? 2 : 1;
        const Vector error = outcome - outcome_ - slopes_ * taken;
        if (taken.squaredNorm() > 0)
            slopes_.noalias() += error * (taken * (factor / taken.squaredNorm())).transpose();
        if (!restoring_) {
            // Across the step, the Lagrangian's slope changes as its Hessian says.
            const Vector change = unit() * (hessian(unit()) * taken);
            slopes_.row(0) += change - taken * (taken.dot(change) / (taken.squaredNorm() + kTiny));
        }
        here_ = there;
        outcome_ = outcome;
        ++free_steps_;
        ratio > kGoodRatio ? choose_step() : probe();
    }

    LocalProblem problem_;
    const Precision& precision_;
    Index n_, m_ = 0;  // the numbers of variables and of constraints
    Vector here_, outcome_;
    bool has_outcome_ = false;
    Vector weights_, multipliers_, margins_;
    bool restoring_ = false;  // it only lessens the violation
    Vector inverse_norms_;    // meanwhile, these turn each constraint into a distance
    Phase phase_ = kProbe;
    Matrix slopes_;  // a row for each of the outcome's numbers
    Vector probed_at_;
    Matrix probed_slopes_, probe_steps_, differences_;
    Curvature curvature_;
    Vector move_, correction_;
    double length_ = 1, reach_ = 0.5, last_length_ = 1;
    double predicted_ = 0, first_predicted_ = 0;  // the fall in merit that the model expects
    bool converged_ = false;
    std::uint64_t steps_inside_ = 0;  // since the last gradient
    std::uint64_t tries_ = 0, free_steps_ = 0, gradients_ = 0, stalls_ = 0;
};

void Sqp::persist(StateFields fields) {
    Search::persist(fields);
    if (fields.has("variables")) problem_.persist(fields);
    Index m = m_;
    fields.bounded("constraints", m, 0, fields.loading() ? fields.length("weights") : to_size(m));
    if (m != m_) allocate(m);
    const auto dense = [&](const char* name, auto& numbers) {
        fields.field(name, numbers.data(), to_size(numbers.size()));
    };
    dense("here", here_), dense("outcome", outcome_), dense("nearness", inverse_norms_);
    dense("weights", weights_), dense("multipliers", multipliers_), dense("margins", margins_);
    dense("probed_at", probed_at_), dense("move", move_), dense("correction", correction_);
    dense("slopes", slopes_), dense("probed_slopes", probed_slopes_);
    dense("runs", probe_steps_), dense("rises", differences_);
    fields.field("has_outcome", has_outcome_);
    fields.field("restoring", restoring_);
    fields.field("bar", cutoff_);
    fields.bounded("phase", phase_, kProbe, kFreeStep);
    for (const auto& [name, number] : {std::pair{"length", &length_},
                                       {"reach", &reach_},
                                       {"last_length", &last_length_},
                                       {"promised", &predicted_},
                                       {"first_promise", &first_predicted_}}) {
        fields.field(name, *number);
    }
    for (const auto& [name, count] : {std::pair{"tries", &tries_},
                                      {"free_steps", &free_steps_},
                                      {"gradients", &gradients_},
                                      {"stalls", &stalls_}}) {
        fields.bounded(name, *count, 0, kMostCount);
    }
    fields.list("pairs", curvature_.pairs);
    fields.require(curvature_.is_valid(), "pairs");
    fields.field("converged", converged_);
    if (fields.has("steps_inside")) fields.bounded("steps_inside", steps_inside_, 0, kMostCount);
}

}  // namespace

std::unique_ptr<LocalSearch> make_sqp(const Box& box, Random random, const Evidence& evidence,
                                      const std::vector<std::size_t>& variables,
                                      const std::vector<double>& weights) {
    return std::make_unique<Sqp>(box, random, evidence, variables, weights);
}

}  // namespace mscso
