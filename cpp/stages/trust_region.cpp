// The models and the step follow COBYQA (Ragonneau 2022). The region is an ellipsoid that takes the
// shape of the Hessian, so the search does not depend on how the variables are scaled or mixed.
// A plane between the nearest successes and failures keeps it from where calls fail.
#include "fits/fence.hpp"
#include "fits/quadratics.hpp"
#include "stages/model_search.hpp"

namespace mscso {
namespace {

constexpr std::size_t kWidestBatch = 64;
constexpr Index kMostFitted = 75;
constexpr double kFirstRadius = 0.2;  // in widths of the box

// In widths of the box, or 0 if no variable has levels.
double finest_level(const Box& box) {
    double most = 0;
    for (const Steps& axis : box.steps())
        most = std::max(most, axis.has_many_levels() ? axis.count : 0);
    return most > 0 ? 1 / most : 0;
}

class TrustRegion final : public ModelSearch {
  public:
    TrustRegion(const Box& box, Random random, const Evidence& evidence)
        : ModelSearch(box, random, evidence, nearly_continuous(box), kWidestBatch),
          axes_(Matrix::Identity(n_, n_)),
          inverse_axes_(axes_) {
        allocate(problem_.constraint_count());
    }

    void persist(StateFields fields) override;

  private:
    enum Purpose : std::uint8_t { kExplore, kDescend };

    // Further points, if they are wanted, are other lengths of the step and a random spread.
    void plan(double /*elapsed*/) override {
        count_ = 0;
        const Vector move = has_outcome_ && is_current() ? next_move() : Vector::Zero(n_);
        add_trial(here_ + move);
        while (count_ < std::min(wanted_, kWidestBatch)) {
            const double along = count_ == 1 ? 2.5 : count_ == 3 ? 0.4 : random_.uniform();
            const bool on_line = purpose_ == kDescend && (count_ == 1 || count_ == 3);
            add_trial(here_ + along * move +
                      (on_line ? 0 : radius_) * (axes_ * random_direction()));
        }
    }

    void allocate(Index m) override {
        ModelSearch::allocate(m);
        predicted_ = Vector::Zero(m + 1);
        models_ = Quadratics(n_, m + 1);
    }

    Vector random_direction() {
        Vector z(n_);
        for (double& each : z) each = random_.normal();
        return z.normalized();
    }

    struct Neighbours {
        Matrix offsets, rises, failures;  // a column per sample; offsets are in radii
    };

    Neighbours nearest_samples() const {
        const Trials& rows = evidence_.table.rows();
        const std::vector<std::size_t>& recent = evidence_.table.recent();
        std::vector<double> own(box_.dim());
        box_.snap(kept_.points[0], own.data());
        const Matrix to_radii = inverse_axes_ / radius_;
        Matrix offsets(n_, to_index(recent.size()));
        for (Index k = 0; k < offsets.cols(); ++k)
            offsets.col(k) = problem_.reached(rows, recent[to_size(k)]) - here_;
        offsets = to_radii * offsets;
        std::vector<std::pair<double, Index>> order;
        for (Index k = 0; k < offsets.cols(); ++k) {
            const double distance = offsets.col(k).norm();
            if (distance > 1e-5 && distance < 1e6) order.emplace_back(distance, k);
        }
        std::sort(order.begin(), order.end());
        // A tenth more than a quadratic has coefficients.
        const Index most = std::min(kMostFitted, 11 * (n_ + 1) * (n_ + 2) / 20 + 2);
        Neighbours found{Matrix(n_, most), Matrix(m_ + 1, most), Matrix(n_, most)};
        Index count = 0, failures = 0;
        for (const auto& [distance, k] : order) {
            if (count == most) break;
            const std::size_t row = recent[to_size(k)];
            if (!problem_.shares_other_values(rows.point(row), own.data())) continue;
            if (!has_failed(rows, row)) {
                found.offsets.col(count) = offsets.col(k);
                found.rises.col(count++) = problem_.outcome(rows, row) - outcome_;
            } else if (failures < most && k + 12 * n_ + 12 > offsets.cols()) {
                found.failures.col(failures++) = offsets.col(k);  // an old one may have been chance
            }
        }
        return {found.offsets.leftCols(count), found.rises.leftCols(count),
                found.failures.leftCols(failures)};
    }

    Vector next_move() {
        const Neighbours near = nearest_samples();
        const LocalFit fit(near.offsets);
        if (near.offsets.cols() == 0 || !fit.is_valid()) return explore(random_direction());
        models_.correct(fit, near.rises, radius_ * axes_, inverse_axes_ / radius_);
        const auto [direction, doubt] = fit.least_known();
        const bool is_blind = near.offsets.cols() < n_ + 1;
        is_poised_ = doubt < 0.1;
        if (is_blind || (disappointed_ && !is_poised_)) return explore(direction);
        purpose_ = kDescend;
        Vector move = descend(fence_between(near.offsets, near.failures));
        const double length = (inverse_axes_ * move).norm() / radius_;
        if (promised() > 0 && length > 1e-3) return move;
        radius_ *= is_poised_ ? 0.1 : 0.5;
        return promised() > 0 && length > 1e-9 ? move : explore(direction);
    }

    // Of the two ways, that which stays in the box, and else that which leads downhill.
    Vector explore(const Vector& direction) {
        purpose_ = kExplore;
        const Vector move = radius_ * (axes_ * direction);
        const auto inside = [&](const Vector& d) -> Vector {
            return (here_ + d).cwiseMax(0).cwiseMin(1) - here_;
        };
        const Vector forth = inside(move), back = inside(-move);
        const double lead = (inverse_axes_ * (forth + back)).dot(direction) / radius_;
        if (std::abs(lead) > 0.2) return lead > 0 ? forth : back;
        return (disappointed_ ? merit(model(forth)) < merit(model(back)) : random_.coin()) ? forth
                                                                                           : back;
    }

    Vector model(const Vector& move) const { return models_.predict(outcome_, move); }
    double promised() const { return merit(outcome_) - merit(predicted_); }

    Vector descend(const std::optional<Fence>& fence) {
        Matrix lagrangian = models_.hessian(0);
        for (Index c = 0; c < m_; ++c) lagrangian += multipliers_[c] * models_.hessian(c + 1);
        const Spectrum bends = spectrum_of(axes_.transpose() * (lagrangian * axes_));
        const Matrix basis = radius_ * (axes_ * bends.vectors);

        const auto limits_at = [&](const Vector& outcome) {
            LinearLimits limits = problem_.limits(here_, outcome, models_.slopes, margins_);
            if (fence)
                limits.append(inverse_axes_.transpose() * fence->normal / radius_, -fence->room,
                              false);
            return limits;
        };
        const auto radii = [&](const Vector& move) {
            return (inverse_axes_ * move).norm() / radius_;
        };
        LinearLimits limits = limits_at(outcome_);
        Step step{Vector::Zero(n_), Vector::Zero(m_)};
        if (m_ > 0) step = solve_quadratic_program(basis, Vector::Zero(n_), limits);
        restoring_ = !step.feasible || radii(step.move) > 0.9;
        if (restoring_) {
            double softness = 0.01 * merit(outcome_) * merit(outcome_) + 1e-30;
            while (softness < 1e30) {
                step = solve_quadratic_program(basis, Vector::Zero(n_), limits, softness);
                if (radii(step.move) <= 1) break;
                softness *= 4;
            }
            predicted_ = model(step.move);
            return step.move;
        }

        // The least shift of the curvature that keeps the step in the region (More and Sorensen
        // 1983).
        const Vector pull = basis.transpose() * models_.slopes.row(0).transpose();
        const Vector raw = radius_ * radius_ * bends.values;
        const double unit = std::max({pull.stableNorm(), raw.cwiseAbs().maxCoeff() * 1e-6, 1e-300});
        const Vector curvatures = (raw.array() - std::min(raw[0], 0.0)) / unit;
        const auto step_with = [&](double shift) {
            return solve_quadratic_program(
                basis * (curvatures.array() + shift).rsqrt().matrix().asDiagonal(),
                models_.slopes.row(0) / unit, limits);
        };
        double low = 1e-6, high = 3;
        step = step_with(low);
        if (radii(step.move) <= 1) high = low;
        for (int turn = 0; turn < 12 && high > low; ++turn) {
            const double shift = std::sqrt(low * high);
            step = step_with(shift);
            const double length = radii(step.move);
            (length > 1.05 ? low : high) = shift;
            if (length > 0.9 && length <= 1.05) break;
        }
        // The constraints' own curvature corrects the step.
        for (int pass = 0; m_ > 0 && pass < 3; ++pass) {
            limits = limits_at(model(step.move) - models_.slopes * step.move);
            const Step corrected = step_with(high);
            if (!corrected.feasible || radii(corrected.move) > 1.5) break;
            step = corrected;
        }
        multipliers_ = unit * step.multipliers.head(m_);
        reweigh();
        predicted_ = model(step.move);
        reshape(bends);
        return step.move;
    }

    // A step towards the Hessian's own ellipsoid, at the same volume.
    void reshape(const Spectrum& bends) {
        const Eigen::ArrayXd sizes = bends.values.cwiseAbs();
        if (!(sizes.maxCoeff() > 0)) return;
        const Eigen::ArrayXd logs = (sizes / sizes.maxCoeff() + 1e-8).log();
        const Eigen::ArrayXd lean = (logs - logs.mean()).min(3).max(-3);
        const Vector stretch = ((lean.mean() - lean) * (0.2 / static_cast<double>(n_ + 1))).exp();
        const Matrix axes = axes_ * bends.vectors * stretch.asDiagonal();
        const Matrix inverse =
            stretch.cwiseInverse().asDiagonal() * (bends.vectors.transpose() * inverse_axes_);
        if (!(axes.norm() * inverse.norm() < 1e7)) return;
        axes_ = axes;
        inverse_axes_ = inverse;
    }

    void learn_outcomes() override {
        const Vector first = problem_.outcome(*evaluated_, 0);
        const double before = merit(outcome_);
        disappointed_ = false;
        if (purpose_ == kDescend)
            resize(problem_.reached(*evaluated_, 0), (before - merit(first)) / promised());
        if (!first.allFinite() && purpose_ == kExplore) radius_ *= 0.7;
        for (std::size_t row = 0; row < count_; ++row) {
            const Vector outcome = problem_.outcome(*evaluated_, row);
            const bool is_less_feasible =
                purpose_ == kExplore && problem_.misses(outcome, margins_).sum() >
                                            problem_.misses(outcome_, margins_).sum();
            if (merit(outcome) < merit(outcome_) && !is_less_feasible)
                move_to(problem_.reached(*evaluated_, row), outcome);
        }
        // Inequalities are aimed at from as far inside as the models have lately been wrong.
        if (purpose_ == kDescend && first.allFinite()) {
            const Vector errors = (first - predicted_).tail(m_).cwiseAbs();
            const Vector reach = (models_.slopes.bottomRows(m_) * axes_).rowwise().norm();
            margins_ = (0.3 * errors).cwiseMin(0.02 * radius_ * reach) + 1e-14 * reach;
        }
        const double gain = before - merit(outcome_), n = static_cast<double>(n_);
        if (!restoring_) pace_ += (gain - pace_) / (3 * n + 4);
        const double least =
            std::max(1e-11, 0.03 * evidence_.precision.step() * evidence_.precision.step());
        idle_ = gain > (restoring_ ? 1e-3 * before : 1e-13 * std::abs(before)) ? 0 : idle_ + 1;
        finished_ = radius_ < std::max(least, finest_level(box_) / 2) || idle_ > 4 * n + 8;
        spread_ = pace_ > 0 && radius_ < 1e-2 ? 0.01 * pace_ : kInfinity;
    }

    void resize(const Vector& there, double ratio) {
        const double length = (inverse_axes_ * (there - here_)).norm();
        if (ratio > 0.7) {
            radius_ = std::max(0.85 * radius_, 2 * length);
        } else if (ratio > 0.1) {
            radius_ = std::max(0.85 * radius_, length);
        } else {
            disappointed_ = true;
            if (is_poised_) radius_ *= 0.85;  // else the samples are to blame, not the radius
        }
        radius_ = std::min(radius_, 2.0);
    }

    void move_to(const Vector& there, const Vector& outcome) {
        models_.move_centre(there - here_);
        here_ = there;
        outcome_ = outcome;
    }

    Purpose purpose_ = kExplore;
    Quadratics models_;  // of each of the outcome's numbers
    Vector predicted_;
    Matrix axes_, inverse_axes_;  // of the region at radius 1
    double radius_ = kFirstRadius;
    bool disappointed_ = false, is_poised_ = false;
    double pace_ = 0, idle_ = 0;  // the recent gain per batch, and the batches since one
};

void TrustRegion::persist(StateFields fields) {
    ModelSearch::persist(fields);
    fields.bounded("purpose", purpose_, kExplore, kDescend);
    persist_dense(fields, "predicted", predicted_);
    for (const auto& [name, matrix] : {std::pair{"slopes", &models_.slopes},
                                       {"hessians", &models_.hessians},
                                       {"axes", &axes_},
                                       {"inverse_axes", &inverse_axes_}}) {
        persist_dense(fields, name, *matrix);
    }
    fields.field("radius", radius_);
    fields.field("pace", pace_);
    fields.field("idle", idle_);
    fields.field("disappointed", disappointed_);
    fields.field("is_poised", is_poised_);
}

}  // namespace

std::unique_ptr<LocalSearch> make_trust_region(const Box& box, Random random,
                                               const Evidence& evidence) {
    return std::make_unique<TrustRegion>(box, random, evidence);
}

}  // namespace mscso
