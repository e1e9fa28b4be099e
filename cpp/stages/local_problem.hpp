#pragma once

#include "numerics/quadratic_program.hpp"
#include "stages/samples.hpp"

namespace mscso {

// The problem as the searches with models see it. Its variables are some of the box, as
// fractions of the box. An *outcome* is the cost and then each constraint over its scale.
class LocalProblem {
  public:
    LocalProblem(const Box& box, const Judge& judge, std::vector<std::size_t> variables);

    Index dim() const { return to_index(free_.size()); }
    Index constraint_count() const { return to_index(equal_.size()); }
    // False once the number of constraints has changed.
    bool is_current() const { return judge_.outputs().constraint_count() == equal_.size(); }

    Vector fractions(const double* position) const;
    // The least step that changes each variable: 0, or about one of its levels.
    Vector resolutions() const;
    // Leaves the other variables as they are.
    void write(const Vector& fractions, double* position) const;
    bool shares_discrete_values(const double* a, const double* b) const;
    Vector outcome(double cost, const double* constraints) const;
    // The fractions of a trial's point, which a repair may have moved.
    Vector reached(const Trials& trials, std::size_t row) const;

    // The limits on a move from `here`. Inequalities are aimed at from `margins` inside.
    LinearLimits limits(const Vector& here, const Vector& outcome, const Matrix& slopes,
                        const Vector& margins) const;
    Vector misses(const Vector& outcome, const Vector& margins) const;

  private:
    const Box& box_;
    const Judge& judge_;
    std::vector<std::size_t> free_;
    std::vector<bool> equal_;
};

// The weights of the exact penalty, which stay above the multipliers (Powell 1978).
inline void reweigh(Vector& weights, const Vector& multipliers) {
    const Vector least = 1.5 * multipliers.head(weights.size()).cwiseAbs();
    weights = least.cwiseMax(weights + 0.5 * (least - weights));
}

template <class Dense>
void persist_dense(StateFields& fields, const std::string& name, Dense& dense) {
    fields.field(name, dense.data(), to_size(dense.size()));
}

}  // namespace mscso
