#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "core/score.hpp"
#include "core/trials.hpp"

namespace mscso {

enum class Penalty : std::uint8_t { kNone, kStatic, kDynamic, kAdaptive, kDeath, kFunction };

// The only place that says what is feasible and which trial is better: feasible points first, then
// by violation (Deb 2000). Strategies may see a relaxed rank, with a penalty or with slack in the
// equalities, but the answer is chosen by the strict one.
class Judge {
  public:
    struct Rules {
        double sign = 1;  // -1 to maximize
        // NaN asks for the default, which shrinks with a small constraint's scale.
        double equality_tolerance = kNaN;
        Penalty penalty = Penalty::kNone;
        double first_weight = 1;
        std::function<double(const std::vector<double>& violations)> penalty_function{};
        std::vector<double> signs{};  // of several objectives, unless `sign` serves all
        // Steps cannot move away from a limit that they miss by rounding alone, as 0.1 + 0.2 does
        // 0.3.
        bool forgives_rounding = false;
    };

    explicit Judge(Rules rules) : rules_(std::move(rules)), weight_(rules_.first_weight) {
        tighten(0);
    }

    double sign() const { return rules_.sign; }
    bool calls_back() const { return rules_.penalty == Penalty::kFunction; }
    const Outputs& outputs() const { return outputs_; }
    const std::vector<double>& scales() const { return scales_; }

    void conform(const Outputs& outputs);
    // Learns each constraint's scale from the first batch, so that units do not matter.
    void calibrate(const Trials& trials);
    // Earlier evaluations may crowd at an optimum, so their largest values set a floor to the
    // scales.
    void allow_for(const Trials& earlier);

    // By how much the constraint is missed, beyond its tolerance. It is met unless this is positive
    // or NaN.
    double margin(std::size_t column, double value) const {
        return (outputs_.is_equality(column) ? std::abs(value) : value) - tolerances_[column];
    }
    bool is_feasible(const double* constraints) const;
    struct Verdict {
        bool feasible = true;
        double largest_violation = 0;     // without any tolerance
        std::vector<std::string> states;  // "violated", "active" or "inactive"
    };
    Verdict verdict(const double* constraints) const;
    // The value recorded where a guard forbids the call of the objective.
    double withheld_value() const { return rules_.sign * kInfinity; }

    // The strict ranks; the worst for trials without an outcome. Returns the lowest cost among
    // them.
    double score(const Trials& trials, Score* scores) const;

    // Writes a trial's several objectives so that lower is better. Returns false unless all are
    // finite. Among feasible trials, one is better than another if its costs dominate.
    bool costs(const Trials& trials, std::size_t row, double* costs) const {
        const std::size_t count = trials.outputs().objectives;
        if (count == 0 || std::isnan(leading_value(trials.objectives(row), count))) return false;
        for (std::size_t k = 0; k < count; ++k) {
            const double sign = k < rules_.signs.size() ? rules_.signs[k] : rules_.sign;
            costs[k] = sign * trials.objectives(row)[k];
        }
        return true;
    }

    // Whether strategies see a rank other than the strict one.
    bool relaxed() const { return rules_.penalty != Penalty::kNone || has_equalities_; }
    void relax(const Trials& trials, Score* scores) const;
    void rank(Score& score) const;

    // Equalities start loose and are exact well before the search ends (maturity 1).
    void tighten(double maturity);
    // After each iteration. Returns whether the penalty's weight has changed.
    bool reweigh(double iterations, bool leader_is_penalised);

    void persist(StateFields fields);

  private:
    void measure(Score& score, const double* constraints) const;
    void measure_inequalities(const Trials& trials, Score* scores) const;
    double penalty(const double* constraints) const;
    void derive_from_outputs();

    Rules rules_;
    Outputs outputs_;
    bool has_equalities_ = false, only_inequalities_ = false;
    std::vector<double> scales_, least_scales_, tolerances_;
    double slack_ = 0;
    double weight_;
};

}  // namespace mscso
