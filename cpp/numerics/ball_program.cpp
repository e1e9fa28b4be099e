// Sequential quadratic programming with the exact Hessian. The ball enters as the least multiple of
// |z - centre|^2 that keeps the step within it (More and Sorensen 1983).
#include "numerics/ball_program.hpp"

#include "numerics/constants.hpp"

namespace mscso {
namespace {

constexpr double kLeastPull = 1e-6, kMostPull = 1e12;
// The constraints give way by this much for each unit of their multipliers, so that there always is
// a step. The linear limits are far stiffer.
constexpr double kSoftness = 1e-7, kStiffness = 1e4;
constexpr double kHugeMultiplier = 1e3;                  // shows that the constraints cannot be met
constexpr double kLeastReach = 0.93, kMostReach = 1.05;  // in radii: near enough to the surface

// The program with linear constraints and a quadratic cost, as it looks from one point.
class Expansion {
  public:
    Expansion(const BallProgram& program, const Vector& z, const Vector& weights)
        : slopes(program.functions->slopes(z)),
          program_(program),
          z_(z),
          bends_(spectrum_of(program.functions->hessian(z, weights))),
          basis_(*program.axes * bends_.vectors) {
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

    // `pull` is the multiple of |z - centre|^2 / 2 that is added to the cost.
    Step step_with(const Vector& values, double pull) {
        constexpr double kLeastShare = 0.1;  // of a negative curvature, which counts as positive
        const Eigen::ArrayXd bends = bends_.values.array();
        const Vector roots = (bends + pull).max(kLeastShare * (bends.abs() + pull)).rsqrt();
        const Vector gradient = slopes.row(0).transpose() + pull * (z_ - program_.centre);
        limits_.values.head(program_.margins.size()) =
            values.tail(program_.margins.size()) + program_.margins;
        Step step =
            solve_quadratic_program(basis_ * roots.asDiagonal(),
                                    program_.inverse->transpose() * gradient, limits_, kSoftness);
        step.move = *program_.inverse * step.move;
        return step;
    }

    // Finds the pull by ever longer leaps, and then by bisection.
    Step step_within_ball(const Vector& values, double& pull) {
        constexpr int kMostTries = 14;
        double low = 0, high = kInfinity;
        for (int tries = 0;; ++tries) {
            Step step = step_with(values, pull);
            const double reach = (z_ + step.move - program_.centre).norm() / program_.radius;
            const bool is_settled = reach > 1 ? reach < kMostReach || pull == kMostPull
                                              : reach > kLeastReach || pull == kLeastPull;
            if (is_settled || tries == kMostTries) return step;
            (reach > 1 ? low : high) = pull;
            const double leap =
                std::pow(reach, 1 + tries) * std::pow(reach > 1 ? 4 : 0.25, tries * tries);
            pull = std::clamp(low > 0 && high < kInfinity ? std::sqrt(low * high) : pull * leap,
                              kLeastPull, kMostPull);
        }
    }

  private:
    const BallProgram& program_;
    Vector z_;
    Spectrum bends_;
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
    constexpr int kMostTurns = 6;
    constexpr double kShortening = 0.4, kShortest = 0.02, kConverged = 0.01;  // shares of a step
    const Index m = margins.size();
    Solution found{centre, Vector::Zero(m)};
    Vector values = functions->values(centre), weights = Vector::Unit(m + 1, 0);
    double pull = 1 / radius;
    for (int turn = 0; turn < kMostTurns; ++turn) {
        const Vector z = found.z;
        Expansion expansion(*this, z, weights);
        const Step step = expansion.step_within_ball(values, pull);
        found.multipliers = step.multipliers.head(m);
        const double largest = m > 0 ? found.multipliers.lpNorm<Eigen::Infinity>() : 0;
        found.is_feasible = largest < kHugeMultiplier;
        if (!found.is_feasible) found.multipliers *= kHugeMultiplier / largest;
        // Without a feasible point, these are Gauss-Newton steps on the violation.
        weights.tail(m) = found.is_feasible ? found.multipliers : Vector::Zero(m);

        const auto inside = [&](const Vector& move) -> Vector {
            const Vector from_centre = z + move - centre;
            return centre + from_centre * std::min(1.0, kMostReach * radius / from_centre.norm());
        };
        const double before = merit(values, found.multipliers);
        Vector next = inside(step.move), reached = functions->values(next);
        const Vector whole = next - z;
        if (m > 0 && !(merit(reached, found.multipliers) < before) && reached.allFinite()) {
            // The constraints' curvature corrects the step.
            next = inside(expansion.step_with(reached - expansion.slopes * whole, pull).move);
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
