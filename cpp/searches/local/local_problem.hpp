#pragma once

#include "numerics/quadratic_program.hpp"
#include "searches/schedule/evidence.hpp"

namespace mscso {

// The problem as SQP sees it. Its variables are some of the box's, as fractions of their ranges.
// An *outcome* is the cost and then each constraint over its scale.
class LocalProblem {
  public:
    // Of several objectives, the cost is the sum with these `weights`.
    LocalProblem(const Box& box, const Judge& judge, std::vector<std::size_t> variables,
                 std::vector<double> weights);

    Index dim() const { return to_index(free_.size()); }
    Index constraint_count() const { return to_index(equal_.size()); }
    // How many equalities the box keeps.
    Index repaired_count() const;
    // Returns false once the number of constraints has changed.
    bool is_current() const { return judge_.outputs().constraint_count() == equal_.size(); }

    Vector fractions(const double* position) const;
    // The least step that changes each variable: 0, or about one of its levels.
    Vector resolutions() const;
    // Leaves the other variables as they are.
    void write(const Vector& fractions, double* position) const;
    Vector outcome(double cost, const double* constraints) const;
    Vector outcome(const Trials& trials, std::size_t row) const;
    bool has_several_costs() const { return !weights_.empty(); }
    // The fractions of a trial's point, which a repair may have moved.
    Vector reached(const Trials& trials, std::size_t row) const;

    // The limits on a move from `here`. Inequalities are aimed at from `margins` inside.
    LinearLimits limits(const double* position, const Vector& here, const Vector& outcome,
                        const Matrix& slopes, const Vector& margins) const;
    // How far each variable can rise before it meets a bound or a guard of the box.
    Vector room_ahead(const double* position, const Vector& here) const;
    Vector misses(const Vector& outcome, const Vector& margins) const;

    void persist(StateFields fields) { fields.indices("variables", free_, box_.dim() - 1); }

  private:
    void add_linear_limits(const double* position, const Vector& here, LinearLimits& limits) const;

    const Box& box_;
    const Judge& judge_;
    std::vector<std::size_t> free_;
    std::vector<bool> equal_;
    std::vector<double> weights_;
};

}  // namespace mscso
