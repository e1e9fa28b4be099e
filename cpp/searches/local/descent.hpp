#pragma once

#include "searches/schedule/local_search.hpp"

namespace mscso {

// L-BFGS (Nocedal 1980) on finite differences, in widths of the box. Where the objective is smooth
// or has kinks it needs a tenth of the evaluations of CMA-ES. Where it is rough, it soon gives up.
class Descent final : public LocalSearch {
  public:
    // No finite difference is shorter than `least_step`.
    Descent(const Box& box, Random random, double least_step);

    // The start must be feasible, with a finite cost.
    void start_at(const Leader& start, const double* constraints) override;

    void plan(double elapsed) override;
    void persist(StateFields fields) override;

  private:
    using Numbers = std::vector<double>;

    void learn(const Score* scores) override;
    const double* here() const { return kept_.points[0]; }
    double cost() const { return kept_.scores[0].cost; }

    std::size_t probes_per_axis() const { return central_ ? 2 : 1; }
    // Whether the variable is at a bound that its slope presses it against.
    bool is_held(std::size_t j) const {
        return here()[j] == (slopes_[j] > 0 ? box_.lower() : box_.upper())[j];
    }
    void plan_probes();
    void learn_slopes(const Score* scores);
    void remember_curvature();
    void choose_direction();
    void learn_line(const Score& score);
    bool meets_wall() const;
    void shorten_differences(double moved);
    void end_line();

    std::vector<bool> continuous_;
    std::size_t memory_;
    double least_step_, forward_step_;
    bool central_ = false, on_line_ = false, has_last_ = false;
    std::size_t axis_ = 0;  // the first axis whose slope is still unknown
    Numbers slopes_, last_slopes_, last_move_, direction_;
    Numbers moves_, changes_;                      // the remembered pairs s and y, oldest first
    double too_short_ = 0, too_long_ = kInfinity;  // lengths along the present line
    bool is_last_try_ = false, has_gained_ = false;
    double length_ = 1, slope_ = 0;
    std::size_t tries_ = 0;
};

}  // namespace mscso
