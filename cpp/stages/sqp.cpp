// SQP with a damped BFGS matrix and an exact penalty (Powell 1978). A gradient costs an evaluation
// per variable, so between gradients it takes *free steps* on slopes corrected by Broyden's rule.
// They return to the constraints, and where as many are active as there are variables they converge
// alone. Where the linear constraints cannot be met, Gauss-Newton steps lessen the violation.
#include "stages/sqp.hpp"

#include "stages/local_problem.hpp"

namespace mscso {
namespace {

class EigenSqp final : public Sqp {
  public:
    EigenSqp(const Box& box, Random random, const Evidence& evidence,
             const std::vector<std::size_t>& variables)
        : Sqp(box, random, 1, variables.size() + 1),
          problem_(box, evidence.judge, variables),
          precision_(evidence.precision),
          n_(problem_.dim()) {
        allocate(problem_.constraint_count());
    }

    void start_at(const Leader& start, const double* constraints) override {
        kept_.points.assign(0, start.point());
        here_ = problem_.fractions(start.point());
        if (problem_.resolutions().any()) constraints = nullptr;  // it may lie between levels
        phase_ = constraints == nullptr ? kStart : kProbe;
        if (constraints == nullptr) return;
        best_.take(start.point(), start.score);
        outcome_ = problem_.outcome(start.score.value, constraints);
    }

    void plan(double /*elapsed*/) override {
        count_ = 0;
        if (phase_ == kStart) return add_trial(here_);
        if (phase_ != kProbe) return add_trial(here_ + length_ * move_ + correction_);
        const Vector steps = problem_.resolutions().cwiseMax(std::max(precision_.step(), 2e-8));
        for (Index k = 0; k < n_; ++k) {
            if (tries_ > 0 && rises_.col(k).allFinite()) continue;
            Vector probe = here_;
            probe[k] += (here_[k] + steps[k] > 1) != (tries_ > 0) ? -steps[k] : steps[k];
            add_trial(probe);
        }
    }

    void persist(StateFields fields) override;

  private:
    enum Phase : std::uint8_t { kStart, kProbe, kStep, kCorrect, kFreeStep };

    void allocate(Index m) {
        m_ = m;
        here_ = move_ = correction_ = probed_at_ = Vector::Zero(n_);
        outcome_ = Vector::Zero(m + 1);
        slopes_ = probed_slopes_ = rises_ = Matrix::Zero(m + 1, n_);
        runs_ = Matrix::Zero(n_, n_);
        weights_ = nearness_ = multipliers_ = margins_ = Vector::Zero(m);
    }

    void add_trial(const Vector& fractions) {
        trials_.assign(count_, kept_.points[0]);
        problem_.write(fractions, trials_[count_++]);
    }

    Vector outcome_of(const Score* scores, std::size_t row) const {
        return problem_.outcome(scores[row].value, evaluated_->constraints(row));
    }

    void learn(const Score* scores) override {
        finished_ = !problem_.is_current() || m_ != problem_.constraint_count();
        if (finished_) return;
        if (phase_ == kProbe) return learn_slopes(scores);
        const Vector there = problem_.reached(*evaluated_, 0), outcome = outcome_of(scores, 0);
        if (phase_ != kStart) return learn_step(there, outcome);
        here_ = there;
        outcome_ = outcome;
        finished_ = !outcome.allFinite();
        phase_ = kProbe;
    }

    // A probe that fails is tried on the other side.
    void learn_slopes(const Score* scores) {
        std::size_t row = 0;
        for (Index k = 0; k < n_ && row < count_; ++k) {
            if (tries_ > 0 && rises_.col(k).allFinite()) continue;
            rises_.col(k) = outcome_of(scores, row) - outcome_;
            runs_.col(k) = problem_.reached(*evaluated_, row++) - here_;
        }
        if (!rises_.allFinite() && tries_++ == 0) return;
        for (Index k = 0; k < n_; ++k) {
            const double run = runs_(k, k);
            if (!rises_.col(k).allFinite()) rises_.col(k).setZero();
            slopes_.col(k) = run != 0 ? Vector(rises_.col(k) / run) : Vector::Zero(m_ + 1);
        }
        if (box_.equalities().count() > 0) {  // the repair has moved the probes off their axes
            Matrix gram = runs_ * runs_.transpose();
            gram.diagonal().array() += 1e-10 * gram.trace() + 1e-300;
            if (factorise(gram))
                slopes_ = solve_factored(gram, runs_ * rises_.transpose()).transpose();
        }
        if (gradients_++ > 0) remember_curvature();
        probed_at_ = here_;
        probed_slopes_ = slopes_;
        free_steps_ = 0;
        choose_step();
    }

    Index pair_size() const { return n_ * (m_ + 2); }

    // Each function's change of slope is kept, so that old pairs can take the present multipliers.
    void remember_curvature() {
        const std::size_t most = to_size(std::min<Index>(3 * n_ + 2, 40) * pair_size());
        if (pairs_.size() >= most) pairs_.erase(pairs_.begin(), pairs_.begin() + pair_size());
        const Vector run = here_ - probed_at_;
        const Matrix change = slopes_ - probed_slopes_;
        pairs_.insert(pairs_.end(), run.data(), run.data() + n_);
        pairs_.insert(pairs_.end(), change.data(), change.data() + change.size());
    }

    // The Hessian of the Lagrangian, in units of `unit`, the size of the cost's gradient.
    Matrix hessian(double unit) const {
        Vector mix(m_ + 1);
        mix << 1, multipliers_;
        const Index count = to_index(pairs_.size()) / pair_size();
        Matrix runs(n_, count), changes(n_, count);
        double scale = 3;
        for (Index k = 0; k < count; ++k) {
            const double* pair = pairs_.data() + k * pair_size();
            runs.col(k) = Eigen::Map<const Vector>(pair, n_);
            changes.col(k) =
                Eigen::Map<const Matrix>(pair + n_, m_ + 1, n_).transpose() * (mix / unit);
            const double bend = runs.col(k).dot(changes.col(k)) / runs.col(k).squaredNorm();
            const double seen = bend > 0 ? bend : scale * 0.3;
            const double w = k == 0 ? 1 : 0.5;
            scale =
                std::max(std::pow(scale, 1 - w) * std::pow(std::max(seen, scale * 0.03), w), 1e-4);
        }
        Matrix h = Matrix::Identity(n_, n_) * scale;
        for (Index k = 0; k < count; ++k) {
            const Vector hs = h * runs.col(k);
            const double held = runs.col(k).dot(hs);
            const double bend = runs.col(k).dot(changes.col(k));
            if (!(held > 0)) continue;
            constexpr double kDamp = 0.2;
            const double share = bend >= kDamp * held ? 1 : (1 - kDamp) * held / (held - bend);
            const Vector y = share * changes.col(k) + (1 - share) * hs;
            h.noalias() += (y / runs.col(k).dot(y)) * y.transpose();
            h.noalias() -= (hs / held) * hs.transpose();
        }
        return h;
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
        LinearLimits limits = problem_.limits(here_, outcome, slopes_, margins_);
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

    double merit(const Vector& outcome) const {
        if (!outcome.allFinite()) return kInfinity;
        const Vector misses = problem_.misses(outcome, margins_);
        return restoring_ ? misses.cwiseProduct(nearness_).norm()
                          : outcome[0] + weights_.dot(misses);
    }

    // Aiming a little inside costs next to nothing, and makes the last steps exactly feasible.
    void set_margins() {
        const double cheap = 1e-7 * std::min(1.0, std::abs(outcome_[0]) / unit());
        const double least = std::max(1e-14, 3 * precision_.step() * precision_.step());
        const double depth = std::max(least, std::min(cheap, 0.02 * last_length_));
        margins_ = depth * slopes_.bottomRows(m_).rowwise().norm();
    }

    void choose_step() {
        set_margins();
        Step step = solve(outcome_);
        if (step.feasible && !pairs_.empty() && free_steps_ == 0) {
            multipliers_ = step.multipliers.head(m_);
            step = solve(outcome_);
        }
        restoring_ = !step.feasible;
        if (restoring_) {
            nearness_ = (slopes_.bottomRows(m_).rowwise().norm().array() + 1e-8).inverse();
            LinearLimits limits = problem_.limits(here_, outcome_, slopes_, margins_);
            limits.slopes.topRows(m_) = nearness_.asDiagonal() * limits.slopes.topRows(m_);
            limits.values.head(m_).array() *= nearness_.array();
            const double damping = (0.01 / std::max(1.0, merit(outcome_) / reach_)) *
                                   merit(outcome_) * merit(outcome_) / (reach_ * reach_);
            step = solve_quadratic_program(Matrix::Identity(n_, n_), Vector::Zero(n_), limits,
                                           damping + 1e-12);
        } else {
            multipliers_ = step.multipliers.head(m_);
            reweigh(weights_, multipliers_);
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
            (multipliers_.array() != 0).count() + walls + to_index(box_.equalities().count());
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
            size > std::max({0.1 * precision_.step(), 1e-10, problem_.resolutions().maxCoeff()}))
            return;
        converged_ = gradients_ > 1 && !restoring_ &&
                     promised_ < 1e-6 * (std::abs(outcome_[0]) + 1e-3 * unit());
        finished_ = converged_ || pairs_.empty() || (stalls_ += 3) > 7;
        pairs_.clear();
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

    LocalProblem problem_;
    const Precision& precision_;
    Index n_, m_ = 0;
    Phase phase_ = kStart;
    Vector here_, outcome_;
    Matrix slopes_;  // a row for each of the outcome's numbers
    Vector probed_at_;
    Matrix probed_slopes_, runs_, rises_;
    std::vector<double> pairs_;  // a run between gradients and its change of slopes; oldest first
    Vector weights_, multipliers_, margins_;
    Vector nearness_;  // turns each constraint into a distance, while it restores them
    Vector move_, correction_;
    double length_ = 1, reach_ = 0.5, last_length_ = 1;
    double promised_ = 0, first_promise_ = 0;  // the fall in merit that the model expects
    bool restoring_ = false;
    std::uint64_t tries_ = 0, free_steps_ = 0, gradients_ = 0, stalls_ = 0;
};

void EigenSqp::persist(StateFields fields) {
    Search::persist(fields);
    Index m = m_;
    fields.bounded("constraints", m, 0, fields.loading() ? fields.length("weights") : to_size(m));
    if (m != m_) allocate(m);
    fields.bounded("phase", phase_, kStart, kFreeStep);
    for (const auto& [name, vector] : {std::pair{"here", &here_},
                                       {"outcome", &outcome_},
                                       {"probed_at", &probed_at_},
                                       {"weights", &weights_},
                                       {"nearness", &nearness_},
                                       {"multipliers", &multipliers_},
                                       {"margins", &margins_},
                                       {"move", &move_},
                                       {"correction", &correction_}}) {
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
                                       {"first_promise", &first_promise_},
                                       {"bar", &bar_}}) {
        fields.field(name, *number);
    }
    for (const auto& [name, count] : {std::pair{"tries", &tries_},
                                      {"free_steps", &free_steps_},
                                      {"gradients", &gradients_},
                                      {"stalls", &stalls_}}) {
        fields.bounded(name, *count, 0, kMostCount);
    }
    fields.list("pairs", pairs_);
    fields.require(pairs_.size() % to_size(pair_size()) == 0, "pairs");
    fields.field("restoring", restoring_);
    fields.field("converged", converged_);
}

}  // namespace

std::unique_ptr<Sqp> Sqp::make(const Box& box, Random random, const Evidence& evidence,
                               bool levels) {
    return std::make_unique<EigenSqp>(box, random, evidence,
                                      levels ? nearly_continuous(box) : box.continuous());
}

}  // namespace mscso
