#include "core/judge.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <xsimd/xsimd.hpp>

namespace mscso {
namespace {

constexpr double kDefaultTolerance = 1e-6;
// A constraint may be huge at random points, and yet exact near its limit.
constexpr double kRoundingOfSums = 2e-15, kMostTrustedScale = 1e3;
// What a NaN or infinite constraint counts as: worse than any number, better than a NaN objective.
constexpr double kWorstViolation = 1e300;
constexpr double kLeastViolation = std::numeric_limits<double>::min();
// Added where a guard fails: enough to rank below points that were evaluated, and little enough to
// leave the digits that lead back to the guard.
constexpr double kWithheldViolation = 1e6;

// The slack of the equalities, in units of their scales, falls geometrically and then is 0.
constexpr double kFirstSlack = 0.3, kLastSlack = 1e-7, kExactFrom = 0.85;

// The sizes of a column that tell something of its scale.
std::vector<double> sizes_in(const Trials& trials, std::size_t column) {
    std::vector<double> sizes;
    for (std::size_t i = 0; i < trials.size(); ++i) {
        const double size = std::abs(trials.constraints(i)[column]);
        if (is_finished(trials.states()[i]) && size > 0 && size < kInfinity) sizes.push_back(size);
    }
    return sizes;
}

}  // namespace

void Judge::conform(const Outputs& outputs) {
    if (outputs.version == outputs_.version) return;
    const auto rearrange = [&](std::vector<double>& numbers, double filler) {
        std::vector<double> moved(outputs.constraint_count(), filler);
        outputs.move_constraints(outputs_, numbers.data(), moved.data());
        numbers = std::move(moved);
    };
    rearrange(scales_, 1);
    rearrange(least_scales_, 0);
    outputs_ = outputs;
    derive_from_outputs();
}

void Judge::derive_from_outputs() {
    has_equalities_ = false;
    only_inequalities_ =
        std::all_of(outputs_.kinds.begin(), outputs_.kinds.end(),
                    [](Outputs::Kind kind) { return kind == Outputs::Kind::kInequality; });
    tolerances_.assign(outputs_.constraint_count(), 0);
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        const double limit = c < outputs_.limits.size() ? outputs_.limits[c] : 0;
        if (rules_.forgives_rounding)
            tolerances_[c] =
                kRoundingOfSums * std::max(limit, std::min(scales_[c], kMostTrustedScale));
        if (!outputs_.is_equality(c)) continue;
        has_equalities_ = true;
        tolerances_[c] = std::isnan(rules_.equality_tolerance)
                             ? kDefaultTolerance * std::min(1.0, scales_[c])
                             : rules_.equality_tolerance;
    }
}

[[gnu::noinline]] void Judge::calibrate(const Trials& trials) {
    if (trials.outputs().version != outputs_.version) return;
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        std::vector<double> sizes = sizes_in(trials, c);
        std::sort(sizes.begin(), sizes.end());
        scales_[c] = std::max(sizes.empty() ? 1 : sizes[sizes.size() / 2], least_scales_[c]);
        if (outputs_.is_repaired(c)) scales_[c] = outputs_.repaired[c];
    }
    derive_from_outputs();
}

void Judge::allow_for(const Trials& earlier) {
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        for (const double size : sizes_in(earlier, c)) {
            least_scales_[c] = std::max(least_scales_[c], size);
        }
    }
    calibrate(earlier);
}

double Judge::score(const Trials& trials, Score* scores) const {
    const std::size_t count = trials.size();
    const std::size_t width = trials.width();
    const double *values = trials.outcome(0), sign = rules_.sign;
    const TrialState* states = trials.states();
    double lowest = kInfinity;
    double total = 0;  // NaN if any value is
    for (std::size_t i = 0; i < count; ++i) {
        const double value = sign * values[i * width];
        scores[i] = {0, value, value, 0, 0};
        lowest = lowest < value ? lowest : value;
        total += value;
    }
    if (std::isnan(total) || !trials.all_are(TrialState::kEvaluated)) {
        lowest = kInfinity;
        for (std::size_t i = 0; i < count; ++i) {
            lowest = std::min(lowest, scores[i].cost);
            if (std::isnan(values[i * width]) || !is_finished(states[i])) scores[i] = Score{};
        }
    }
    if (outputs_.constraint_count() == 0) return lowest;
    // Until each function has succeeded once, a stored run's columns may not be the table's.
    const bool comparable = trials.outputs().version == outputs_.version;
    if (comparable && only_inequalities_) {
        measure_inequalities(trials, scores);
        return lowest;
    }
    for (std::size_t i = 0; i < count; ++i) {
        if (!comparable) scores[i] = Score{};
        if (comparable && is_finished(states[i])) measure(scores[i], trials.constraints(i));
    }
    return lowest;
}

// A lane per trial, and without a branch, as whether a constraint is met cannot be predicted.
[[gnu::noinline]] void Judge::measure_inequalities(const Trials& trials, Score* scores) const {
    using Lanes = xsimd::batch<double>;
    const std::size_t count = trials.size();
    for (std::size_t first = 0; first < count; first += Lanes::size) {
        std::array<const double*, Lanes::size> rows{};
        for (std::size_t k = 0; k < Lanes::size; ++k) {
            rows[k] = trials.constraints(std::min(first + k, count - 1));
        }
        Lanes total(0);
        for (std::size_t c = 0; c < scales_.size(); ++c) {
            const Lanes g = std::apply([c](auto... row) { return Lanes(row[c]...); }, rows);
            const Lanes scaled = g / scales_[c];
            const Lanes capped =
                xsimd::select(scaled < kWorstViolation, scaled, Lanes(kWorstViolation));
            total += xsimd::select(g <= tolerances_[c], Lanes(0),
                                   xsimd::max(capped, Lanes(kLeastViolation)));
        }
        std::array<double, Lanes::size> totals{};
        total.store_unaligned(totals.data());
        for (std::size_t k = 0, i = first; k < Lanes::size && i < count; ++k, ++i) {
            if (!is_finished(trials.states()[i])) continue;
            scores[i].violation = totals[k];
            scores[i].excess += totals[k];
        }
    }
}

[[gnu::noinline]] void Judge::measure(Score& score, const double* constraints) const {
    double guarded = 0;
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        const double over = margin(c, constraints[c]);
        if (over <= 0) continue;
        const double scaled = over / scales_[c];
        const double amount =
            scaled < kWorstViolation ? std::max(scaled, kLeastViolation) : kWorstViolation;
        (outputs_.is_equality(c) ? score.mismatch : score.violation) += amount;
        if (outputs_.kinds[c] == Outputs::Kind::kGuard) {
            guarded += std::isnan(over) ? kWithheldViolation : amount;
        }
    }
    if (guarded > 0) {
        score.violation = kWithheldViolation + guarded;
        score.mismatch = 0;
    }
    score.excess += score.violation + score.mismatch;
}

bool Judge::is_feasible(const double* constraints) const {
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        if (!(margin(c, constraints[c]) <= 0)) return false;
    }
    return true;
}

Judge::Verdict Judge::verdict(const double* constraints) const {
    constexpr double kActiveWithin = 1e-4;  // of the limit, or of the scale if the limit is 0
    Verdict found;
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        const bool equality = outputs_.is_equality(c), met = margin(c, constraints[c]) <= 0;
        const double size = equality ? std::abs(constraints[c]) : constraints[c];
        const bool has_limit = c < outputs_.limits.size() && outputs_.limits[c] > 0;
        const double near = kActiveWithin * (has_limit ? outputs_.limits[c] : scales_[c]);
        found.feasible = found.feasible && met;
        found.largest_violation =
            std::max(found.largest_violation, std::isnan(size) ? kInfinity : size);
        found.states.emplace_back(!met ? "violated" : size >= -near ? "active" : "inactive");
    }
    return found;
}

double Judge::penalty(const double* constraints) const {
    std::vector<double> violations;
    double total = 0;
    for (std::size_t c = 0; c < outputs_.constraint_count(); ++c) {
        const double over = margin(c, constraints[c]);
        const double violation = std::isnan(over) ? kInfinity : std::max(over, 0.0);
        total += violation;
        if (calls_back()) violations.push_back(violation);
    }
    if (calls_back()) return rules_.penalty_function(violations);
    return rules_.penalty == Penalty::kDeath && total > 0 ? kInfinity : total;
}

[[gnu::noinline]] void Judge::relax(const Trials& trials, Score* scores) const {
    for (std::size_t i = 0; i < trials.size(); ++i) {
        Score& score = scores[i];
        if (rules_.penalty != Penalty::kNone && !std::isnan(score.value)) {
            score.violation = penalty(trials.constraints(i));
            score.mismatch = 0;
        }
        rank(score);
    }
}

void Judge::rank(Score& score) const {
    if (rules_.penalty != Penalty::kNone) {
        score.excess = 0;
        score.cost = score.value + weight_ * score.violation;
    } else {
        score.excess = score.violation + std::max(0.0, score.mismatch - slack_);
        score.cost = score.value;
    }
    if (std::isnan(score.cost) || std::isnan(score.excess)) score.excess = score.cost = kInfinity;
}

void Judge::tighten(double maturity) {
    const double stage = maturity / kExactFrom;
    slack_ = stage < 1 ? kFirstSlack * std::pow(kLastSlack / kFirstSlack, stage) : 0;
}

bool Judge::reweigh(double iterations, bool leader_is_penalised) {
    if (rules_.penalty == Penalty::kDynamic) {  // after Joines and Houck (1994)
        weight_ = rules_.first_weight * std::pow(1 + 0.5 * iterations, 2);
    } else if (rules_.penalty == Penalty::kAdaptive) {  // after Bean and Hadj-Alouane (1992)
        weight_ = std::clamp(weight_ * (leader_is_penalised ? 2 : 1 / 1.2), 1e-100, 1e100);
    } else {
        return false;
    }
    return true;
}

void Judge::persist(StateFields fields) {
    outputs_.persist(fields.part("columns"));
    scales_.resize(outputs_.constraint_count());
    least_scales_.resize(outputs_.constraint_count());
    fields.field("scales", scales_);
    fields.field("least_scales", least_scales_);
    fields.field("slack", slack_);
    fields.field("weight", weight_);
    derive_from_outputs();
}

}  // namespace mscso
