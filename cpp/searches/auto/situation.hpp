#pragma once

#include "searches/auto/focus.hpp"
#include "searches/auto/roughness.hpp"
#include "searches/discrete/neighbours.hpp"
#include "searches/evolution/averaging.hpp"
#include "searches/evolution/walks.hpp"
#include "searches/local/sqp.hpp"
#include "searches/trust_region/trust_region.hpp"

namespace mscso {

// Below these evaluations per variable, evolution cannot converge, or should not dominate.
inline constexpr double kLeastToEvolve = 200, kRich = 500;

// The size grows with the root of the budget, so that the number of generations grows too.
inline std::size_t evolution_size(std::size_t dim, double evaluations) {
    const auto n = static_cast<double>(dim);
    const double for_dimension = std::clamp(n / 15, 1.0, 2.0);
    const double for_haste = std::min(1.0, std::sqrt(evaluations / n / 2000));
    const double size = 0.5 * std::sqrt(evaluations) * for_dimension * for_haste;
    return static_cast<std::size_t>(std::clamp(std::min(size, 3e7 / n), 8.0, 20 * n));
}

// All that auto knows when it chooses a search.
struct Situation : Pinned {
    Situation(const Setup& setup, const Leader& its_leader, const Population& its_first,
              Random& its_random)
        : box(setup.box),
          leader(its_leader),
          first_population(its_first),
          random(its_random),
          expected(setup.expected_evaluations),
          noisy(setup.options.count("noisy") != 0),
          walks{setup.options.at("levy_walk") != 0, setup.options.at("triangle_walk") != 0,
                setup.options.at("lens") != 0},
          evidence{setup.judge, setup.ledger, setup.table, precision},
          focus(setup.box) {}

    const Box& box;
    const Leader& leader;
    const Population& first_population;
    Random& random;
    const double expected;  // evaluations
    const bool noisy;
    const Walks walks;
    Precision precision;
    Roughness roughness;
    const Evidence evidence;
    Focus focus;
    Averaging averaging;

    // As a search starts: the run's progress, the evaluations that are left, and the workers.
    double now = 0, left = 0;
    std::size_t workers = 1;
    bool models_pay = false;  // whether evaluations are few enough to be worth a model's time
    double left_for_models = kInfinity;
    bool has_start = false;    // from the user
    bool starts_anew = false;  // whether the plan starts again once the main search has ended

    std::uint64_t round = 0;                                         // of the plan
    std::uint64_t starts = 0, smooth_starts = 0, failed_starts = 0;  // the last two are of SQP
    std::uint64_t idle_starts = 0;      // the latest that have neither converged nor led
    double starts_end = 0;              // as the run's progress
    double lowest_minimum = kInfinity;  // that SQP has converged to
    std::uint64_t confirmations = 0;    // how often it has found that again
    // The leader's cost when a descent or a climb last ended on it, and when a scan last began from
    // it.
    double polished = kInfinity, climbed = kNaN, scanned = -kInfinity;

    double dim() const { return static_cast<double>(box.dim()); }
    double left_per_variable() const { return left / dim(); }
    // The run's progress when this share of what is left is spent.
    double after(double share) const { return share < kInfinity ? now + share * (1 - now) : share; }

    bool is_rich() const { return left_per_variable() >= kRich; }
    bool is_constrained() const { return evidence.judge.outputs().constraint_count() > 0; }
    bool is_fit() const { return evidence.judge.outputs().residuals > 0; }
    bool is_partly_continuous() const { return !box.continuous().empty(); }
    // SQP fails on a rough function even where its first differences look sound.
    bool is_rough() const {
        constexpr std::uint64_t kEnoughStarts = 4;
        return smooth_starts == 0 &&
               (roughness.is_proved() ||
                (failed_starts >= kEnoughStarts && leader.score.excess == 0 && !has_moves()));
    }
    bool has_moves() const { return Neighbours::count_in(box) > 0; }
    // One switch among many integers is searched as well by a step as by a move.
    bool is_mostly_unordered() const {
        const auto& axes = box.steps();
        const auto is_choice = [](const Steps& axis) { return axis.unordered && axis.count > 2; };
        const auto count = std::count_if(axes.begin(), axes.end(), is_unordered);
        return !box.orders().empty() || std::any_of(axes.begin(), axes.end(), is_choice) ||
               2 * static_cast<std::size_t>(count) > axes.size();
    }
    // Nothing but bits, choices and orders, among which a step's length means nothing.
    bool is_combinatorial() const {
        return !is_partly_continuous() && has_moves() &&
               std::all_of(box.steps().begin(), box.steps().end(), is_unordered);
    }

    void persist(StateFields fields) {
        for (const auto& [name, count] : {std::pair{"round", &round},
                                          {"starts", &starts},
                                          {"smooth_starts", &smooth_starts},
                                          {"failed_starts", &failed_starts},
                                          {"idle_starts", &idle_starts},
                                          {"confirmations", &confirmations}}) {
            fields.bounded(name, *count, 0, kMostCount);
        }
        for (const auto& [name, number] : {std::pair{"starts_end", &starts_end},
                                           {"lowest_minimum", &lowest_minimum},
                                           {"left_for_models", &left_for_models},
                                           {"polished", &polished},
                                           {"scanned", &scanned},
                                           {"climbed", &climbed}}) {
            fields.field(name, *number);
        }
        fields.field("models_pay", models_pay);
        fields.field("has_start", has_start);
        fields.field("starts_anew", starts_anew);
        averaging.persist(fields.part("averaging"), box.dim());
        precision.persist(fields.part("precision"), box.dim());
        roughness.persist(fields.part("roughness"));
        focus.persist(fields.part("focus"));
    }

  private:
    static bool is_unordered(const Steps& axis) { return axis.unordered || axis.count <= 2; }
};

}  // namespace mscso
