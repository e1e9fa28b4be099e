// SQP with a damped BFGS matrix and an exact penalty (Powell 1978). A gradient costs an evaluation
// per variable, so between gradients it takes *free steps* on slopes corrected by Broyden's rule.
// They return to the constraints, and where as many are active as there are variables they converge
// alone. Where the linear constraints cannot be met, Gauss-Newton steps lessen the violation.
#include "fits/curvature.hpp"
#include "searches/local/model_search.hpp"

namespace mscso {
namespace {

class Sqp final : public ModelSearch {
  public:
    Sqp(const Box& box, Random random, const Evidence& evidence,
        const std::vector<std::size_t>& variables)
        : ModelSearch(box, random, evidence, variables, variables.size() + 1) {
        allocate(problem_.constraint_count());
    }

    // A start may lie between levels.
    void start_at(const Leader& start, const double* constraints) override {
        ModelSearch::start_at(start, problem_.resolutions().any() ? nullptr : constraints);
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
        const Vector steps = problem_.resolutions().cwiseMax(std::max(least_step(), 2e-8));
        const Eigen::ArrayXd room = problem_.room_ahead(kept_.points[0], here_);
        for (Index k = 0; k < n_; ++k) {
            if (tries_ > 0 && rises_.col(k).allFinite()) continue;
            Vector probe = here_;
            probe[k] +=
                (steps[k] > room[k] && steps[k] <= here_[k]) != (tries_ > 0) ? -steps[k] : steps[k];
            add_trial(probe);
        }
    }

    void allocate(Index m) override {
        ModelSearch::allocate(m);
        move_ = correction_ = probed_at_ = Vector::Zero(n_);
        slopes_ = probed_slopes_ = rises_ = Matrix::Zero(m + 1, n_);
        runs_ = Matrix::Zero(n_, n_);
        curvature_ = Curvature(n_, m + 1);
    }

    double least_step() const { return evidence_.precision.step(); }

    void learn_outcomes() override {
        if (phase_ == kProbe) return learn_slopes();
        learn_step(problem_.reached(*evaluated_, 0), problem_.outcome(*evaluated_, 0));
    }

    // A probe that fails is tried on the other side.
    void learn_slopes() {
        std::size_t row = 0;
        for (Index k = 0; k < n_ && row < count_; ++k) {
            if (tries_ > 0 && rises_.col(k).allFinite()) continue;
            rises_.col(k) = problem_.outcome(*evaluated_, row) - outcome_;
            runs_.col(k) = problem_.reached(*evaluated_, row++) - here_;
        }
        if (!rises_.allFinite() && tries_++ == 0) return;
        for (Index k = 0; k < n_; ++k) {
            const double run = runs_(k, k);
            if (!rises_.col(k).allFinite()) rises_.col(k).setZero();
            slopes_.col(k) = run != 0 ? Vector(rises_.col(k) / run) : Vector::Zero(m_ + 1);
        }
        if (box_.linear().count() > 0) {  // the repair has moved the probes off their axes
            Matrix gram = runs_ * runs_.transpose();
            gram.diagonal().array() += 1e-10 * gram.trace() + 1e-300;
            if (factorise(gram))
                slopes_ = solve_factored(gram, runs_ * rises_.transpose()).transpose();
        }
        if (gradients_++ > 0) curvature_.add(here_ - probed_at_, slopes_ - probed_slopes_);
        probed_at_ = here_;
        probed_slopes_ = slopes_;
        free_steps_ = 0;
        choose_step();
    }

    // The Hessian of the Lagrangian, in units of `unit`, the size of the cost's gradient.
    Matrix hessian(double unit) const {
        Vector mix(m_ + 1);
        mix << 1, multipliers_;
        return curvature_.hessian(mix / unit);
    }

    double unit() const {
        const double size = probed_slopes_.row(0).stableNorm();
        return size > 1e-300 ? size : 1;
    }

    // With `outcome` in place of the values here, for a second-order correction.
    Step solve(const Vector& outcome) const {
        Matrix factor = hessian(unit());
        Vector gradient = slopes_.row(0) / unit();
        if (!factorise(factor)) factor.setIdentity();
        const Matrix root = solve_lower(factor, Matrix::Identity(n_, n_)).transpose();
        LinearLimits limits = problem_.limits(kept_.points[0], here_, outcome, slopes_, margins_);
        Step step = solve_quadratic_program(root, gradient, limits);
        if (step.feasible && step.move.lpNorm<Eigen::Infinity>() > reach_) {
            limits.lower = limits.lower.cwiseMax(-reach_);
            limits.upper = limits.upper.cwiseMin(reach_);
            const Step shorter = solve_quadratic_program(root, gradient, limits);
            if (shorter.feasible) step = shorter;
        }
        step.multipliers *= unit();
        return step;
    }

    // Aiming a little inside costs next to nothing, and makes the last steps exactly feasible.
    void set_margins() {
        const double cheap = 1e-7 * std::min(1.0, std::abs(outcome_[0]) / unit());
        const double least = std::max(1e-14, 3 * least_step() * least_step());
        const double depth = std::max(least, std::min(cheap, 0.02 * last_length_));
        margins_ = depth * slopes_.bottomRows(m_).rowwise().norm();
    }

    void choose_step() {
        set_margins();
        Step step = solve(outcome_);
        if (step.feasible && !curvature_.empty() && free_steps_ == 0) {
            multipliers_ = step.multipliers.head(m_);
            step = solve(outcome_);
        }
        restoring_ = !step.feasible;
        if (restoring_) {
            nearness_ = (slopes_.bottomRows(m_).rowwise().norm().array() + 1e-8).inverse();
            LinearLimits limits =
                problem_.limits(kept_.points[0], here_, outcome_, slopes_, margins_);
            limits.slopes.topRows(m_) = nearness_.asDiagonal() * limits.slopes.topRows(m_);
            limits.values.head(m_).array() *= nearness_.array();
            const double damping = (0.01 / std::max(1.0, merit(outcome_) / reach_)) *
                                   merit(outcome_) * merit(outcome_) / (reach_ * reach_);
            step = solve_quadratic_program(Matrix::Identity(n_, n_), Vector::Zero(n_), limits,
                                           damping + 1e-12);
        } else {
            multipliers_ = step.multipliers.head(m_);
            reweigh();
        }
        move_ = step.move;
        correction_.setZero();
        const double size = move_.lpNorm<Eigen::Infinity>();
        length_ = std::min(1.0, reach_ / size);
        promised_ = merit(outcome_) - merit(outcome_ + slopes_ * move_);
        tries_ = 0;
        phase_ = free_steps_ == 0 ? kStep : kFreeStep;

        const bool feasible = best_.score.violation + best_.score.mismatch == 0;
        const double negligible = restoring_ ? 1e-3 * std::min(merit(outcome_), 1.0)
                                             : 1e-12 * std::abs(outcome_[0]) * (feasible ? 1 : 0);
        const bool is_idle =
            !(promised_ > negligible && size > std::max(1e-15, problem_.resolutions().maxCoeff()));
        if (phase_ == kFreeStep && (is_idle || !is_worth_a_free_step())) return probe();
        const double hoped =
            outcome_[0] + 2 * slopes_.row(0).dot(move_) - std::abs(slopes_.row(0).dot(move_));
        const bool is_hopeless =
            !restoring_ && gradients_ > 1 && std::min(hoped, outcome_[0] - 3 * promised_) > bar_;
        finished_ = is_idle || is_hopeless || stalls_ > 7;
        converged_ = is_idle && !restoring_;
        if (phase_ == kStep) first_promise_ = promised_;
    }

    // Stale slopes can still find a vertex, or the way back to the constraints.
    bool is_worth_a_free_step() const {
        const Vector next = here_ + move_;
        const auto walls = (next.array() <= 1e-12 || next.array() >= 1 - 1e-12).count();
        const Index active =
            (multipliers_.array() != 0).count() + walls + problem_.repaired_count();
        if (restoring_)
            return free_steps_ <= 12 && promised_ > 0.2 * std::min(first_promise_, merit(outcome_));
        if (active >= n_) return free_steps_ <= 12;
        const double owed = weights_.dot(problem_.misses(outcome_, Vector::Zero(m_)));
        return free_steps_ <= 4 && owed > 0.02 * first_promise_;
    }

    void probe() {
        phase_ = kProbe;
        tries_ = 0;
    }

    void learn_step(const Vector& there, const Vector& outcome) {
        // The weights know nothing of constraints that lie far off, so a leap into one is refused.
        const double ceiling = 4 * (1 + problem_.misses(outcome_, margins_).sum());
        const bool is_leap = !(problem_.misses(outcome, margins_).sum() < ceiling);
        const double gain = is_leap ? -kInfinity : merit(outcome_) - merit(outcome),
                     expected = length_ * promised_;
        if (gain > (phase_ == kFreeStep ? 0 : 1e-3 * expected))
            return advance(there, outcome, gain / expected);
        if (phase_ == kFreeStep) return probe();
        if (phase_ == kStep && tries_ == 0 && std::isfinite(gain) && !restoring_ &&
            correct(there, outcome))
            return;
        // A parabola through the merit shortens the step, and the correction bends it.
        const double ratio =
            std::isfinite(gain) ? std::clamp(expected / (2 * (expected - gain)), 0.1, 0.5) : 0.3;
        length_ *= ratio;
        correction_ *= ratio * ratio;
        phase_ = kStep;
        const double size = length_ * move_.lpNorm<Eigen::Infinity>();
        if (++tries_ < 6 &&
            size > std::max({0.1 * least_step(), 1e-10, problem_.resolutions().maxCoeff()}))
            return;
        converged_ = gradients_ > 1 && !restoring_ &&
                     promised_ < 1e-6 * (std::abs(outcome_[0]) + 1e-3 * unit());
        finished_ = converged_ || curvature_.empty() || (stalls_ += 3) > 7;
        curvature_.pairs.clear();
        if (!finished_) choose_step();
    }

    // The step may have failed only because the constraints curve (the Maratos effect).
    bool correct(const Vector& there, const Vector& outcome) {
        const Vector run = there - here_, linear = outcome_ + slopes_ * run;
        Vector straightened = linear;
        straightened[0] = outcome[0] + multipliers_.dot((outcome - linear).tail(m_));
        if (m_ == 0 || !(merit(straightened) < merit(outcome_))) return false;
        Vector shifted = outcome - linear;
        const Step step = solve(outcome_ + shifted / length_);
        if (!step.feasible || (step.move - move_).norm() > move_.norm()) return false;
        correction_ = length_ * (step.move - move_);
        phase_ = kCorrect;
        return true;
    }

    void advance(const Vector& there, const Vector& outcome, double ratio) {
        const Vector run = there - here_;
        last_length_ = run.lpNorm<Eigen::Infinity>();
        if (phase_ != kFreeStep) {
            reach_ = tries_ > 0 ? 6 * last_length_ : std::max(reach_, 3 * last_length_);
            const bool crawls =
                restoring_ ? ratio * length_ * promised_ < 0.02 * std::min(merit(outcome_), 1.0)
                           : tries_ > 2;
            stalls_ = crawls ? stalls_ + 2 : stalls_ - (stalls_ > 0 && tries_ == 0 ? 1 : 0);
        }
        // Right after a gradient, twice Broyden's correction is exact for a quadratic along the
        // run.
        const double factor = free_steps_ == 0 ? 2 : 1;
        const Vector surprise = outcome - outcome_ - slopes_ * run;
        if (run.squaredNorm() > 0)
            slopes_.noalias() += surprise * (run * (factor / run.squaredNorm())).transpose();
        if (!restoring_) {
            // Across the run, the Lagrangian's slope changes as its Hessian says.
            const Vector change = unit() * (hessian(unit()) * run);
            slopes_.row(0) += change - run * (run.dot(change) / (run.squaredNorm() + 1e-300));
        }
        here_ = there;
        outcome_ = outcome;
        ++free_steps_;
        ratio > 0.2 ? choose_step() : probe();
    }

    Phase phase_ = kProbe;
    Matrix slopes_;  // a row for each of the outcome's numbers
    Vector probed_at_;
    Matrix probed_slopes_, runs_, rises_;
    Curvature curvature_;
    Vector move_, correction_;
    double length_ = 1, reach_ = 0.5, last_length_ = 1;
    double promised_ = 0, first_promise_ = 0;  // the fall in merit that the model expects
    bool converged_ = false;
    std::uint64_t tries_ = 0, free_steps_ = 0, gradients_ = 0, stalls_ = 0;
};

void Sqp::persist(StateFields fields) {
    ModelSearch::persist(fields);
    fields.bounded("phase", phase_, kProbe, kFreeStep);
    for (const auto& [name, vector] :
         {std::pair{"probed_at", &probed_at_}, {"move", &move_}, {"correction", &correction_}}) {
        persist_dense(fields, name, *vector);
    }
    for (const auto& [name, matrix] : {std::pair{"slopes", &slopes_},
                                       {"probed_slopes", &probed_slopes_},
                                       {"runs", &runs_},
                                       {"rises", &rises_}}) {
        persist_dense(fields, name, *matrix);
    }
    for (const auto& [name, number] : {std::pair{"length", &length_},
                                       {"reach", &reach_},
                                       {"last_length", &last_length_},
                                       {"promised", &promised_},
                                       {"first_promise", &first_promise_}}) {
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
}

}  // namespace

std::unique_ptr<LocalSearch> make_sqp(const Box& box, Random random, const Evidence& evidence,
                                      const std::vector<std::size_t>& variables) {
    return std::make_unique<Sqp>(box, random, evidence, variables);
}

}  // namespace mscso
