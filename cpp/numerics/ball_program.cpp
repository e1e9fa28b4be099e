// Sequential quadratic programming with the exact Hessian. The ball enters as the least multiple of
// |z - centre|^2 that keeps the step within it (More and Sorensen 1983).
#include "numerics/ball_program.hpp"

#include "numerics/constants.hpp"

namespace mscso {
namespace {

// The ball's multiplier is never 0, which keeps a flat cost's step finite.
constexpr double kLeastBallMultiplier = 1e-6, kMostBallMultiplier = 1e12;
// The constraints give way by this much for each unit of their multipliers, so that there always is
// a step. The linear limits are far stiffer.
constexpr double kSoftness = 1e-7, kStiffness = 1e4;
constexpr double kHugeMultiplier = 1e3;  // a larger one shows that no step is feasible
constexpr double kLeastLength = 0.93,
                 kMostLength = 1.05;  // a step between these is on the surface

// The quadratic program that approximates the whole problem about one point.
class Subproblem {
  public:
    Subproblem(const BallProgram& program, const Vector& z, const Vector& weights)
        : slopes(program.functions->slopes(z)),
          program_(program),
          z_(z),
          spectrum_(spectrum_of(program.functions->hessian(z, weights))),
          basis_(*program.axes * spectrum_.vectors) {
        const LinearLimits& own = program.limits;
        const Index m = program.margins.size(), extra = own.values.size();
        const Vector offset = *program.axes * z;
        limits_ = {Matrix(m + extra, z.size()), Vector(m + extra), program.equal,
                   own.lower - offset, own.upper - offset};
        limits_.equal.insert(limits_.equal.end(), own.equal.begin(), own.equal.end());
        limits_.slopes.topRows(m) = Matrix(Matrix(slopes.bottomRows(m)) * *program.inverse);
        limits_.slopes.bottomRows(extra) = kStiffness * own.slopes;
        limits_.values.tail(extra) = kStiffness * (own.values + own.slopes * offset);
    }

    Matrix slopes;

    // `ball_multiplier` is the multiple of |z - centre|^2 / 2 that is added to the cost.
    QpSolution step_with(const Vector& values, double ball_multiplier) {
        constexpr double kLeastShare =
            0.1;  // a negative curvature counts as this share of its size
        const Eigen::ArrayXd curvatures = spectrum_.values.array();
        const Vector roots = (curvatures + ball_multiplier)
                                 .max(kLeastShare * (curvatures.abs() + ball_multiplier))
                                 .rsqrt();
        const Vector gradient =
            slopes.row(0).transpose() + ball_multiplier * (z_ - program_.centre);
        limits_.values.head(program_.margins.size()) =
            values.tail(program_.margins.size()) + program_.margins;
        QpSolution step =
            solve_quadratic_program(basis_ * roots.asDiagonal(),
                                    program_.inverse->transpose() * gradient, limits_, kSoftness);
        step.move = *program_.inverse * step.move;
        return step;
    }

    // Brackets the ball's multiplier by ever longer leaps, and then bisects.
    QpSolution step_within_ball(const Vector& values, double& ball_multiplier) {
        constexpr int kMostTries = 14;  // each is a quadratic program, and a rough length will do
        double low = 0, high = kInfinity;
        for (int tries = 0;; ++tries) {
            QpSolution step = step_with(values, ball_multiplier);
            const double length = (z_ + step.move - program_.centre).norm() / program_.radius;
            const bool is_settled =
                length > 1 ? length < kMostLength || ball_multiplier == kMostBallMultiplier
                           : length > kLeastLength || ball_multiplier == kLeastBallMultiplier;
            if (is_settled || tries == kMostTries) return step;
            (length > 1 ? low : high) = ball_multiplier;
            const double leap =
                std::pow(length, 1 + tries) * std::pow(length > 1 ? 4 : 0.25, tries * tries);
            ball_multiplier = std::clamp(
                low > 0 && high < kInfinity ? std::sqrt(low * high) : ball_multiplier * leap,
                kLeastBallMultiplier, kMostBallMultiplier);
        }
    }

  private:
    const BallProgram& program_;
    Vector z_;
    Spectrum spectrum_;
    Matrix basis_;
    LinearLimits limits_;
};

}  // namespace

double BallProgram::merit(const Vector& values, const Vector& multipliers) const {
    double total = values[0];
    for (Index c = 0; c < margins.size(); ++c) {
        const double value = values[c + 1] + margins[c];
        const double miss = equal[to_size(c)] ? std::abs(value) : std::max(value, 0.0);
        total += std::max(2 * std::abs(multipliers[c]), 1.0) * miss;
    }
    return std::isnan(total) ? kInfinity : total;
}

BallProgram::Solution BallProgram::solve() const {
    constexpr int kMostIterations = 6;  // the functions are only models, so more digits are useless
    constexpr double kShortening = 0.4, kShortest = 0.02,
                     kConverged = 0.01;  // backtracking, in shares of a step
    const Index m = margins.size();
    Solution found{centre, Vector::Zero(m)};
    Vector values = functions->values(centre), weights = Vector::Unit(m + 1, 0);
    double ball_multiplier = 1 / radius;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
        const Vector z = found.z;
        Subproblem subproblem(*this, z, weights);
        const QpSolution step = subproblem.step_within_ball(values, ball_multiplier);
        found.multipliers = step.multipliers.head(m);
        const double largest = m > 0 ? found.multipliers.lpNorm<Eigen::Infinity>() : 0;
        found.is_feasible = largest < kHugeMultiplier;
        if (!found.is_feasible) found.multipliers *= kHugeMultiplier / largest;
        // Without a feasible point, these are Gauss-Newton steps on the violation.
        weights.tail(m) = found.is_feasible ? found.multipliers : Vector::Zero(m);

        const auto inside = [&](const Vector& move) -> Vector {
            const Vector from_centre = z + move - centre;
            return centre + from_centre * std::min(1.0, kMostLength * radius / from_centre.norm());
        };
        const double before = merit(values, found.multipliers);
        Vector next = inside(step.move), reached = functions->values(next);
        const Vector whole = next - z;
        if (m > 0 && !(merit(reached, found.multipliers) < before) && reached.allFinite()) {
            // The constraints' curvature corrects the step.
            next = inside(
                subproblem.step_with(reached - subproblem.slopes * whole, ball_multiplier).move);
            reached = functions->values(next);
        }
        double share = kShortening;
        while (share > kShortest && !(merit(reached, found.multipliers) < before)) {
            reached = functions->values(next = z + share * whole);
            share *= kShortening;
        }
        if (!(merit(reached, found.multipliers) < before)) break;
        found.z = next;
        values = reached;
        if ((next - z).norm() < kConverged * (next - centre).norm()) break;
    }
    return found;
}

}  // namespace mscso
