// auto's searches from one point.
#pragma once

#include "searches/auto/recipe.hpp"
#include "searches/local/descent.hpp"
#include "searches/local/scan.hpp"
#include "searches/schedule/draw.hpp"

namespace mscso::recipes {

// Whether a local search can take only some of the variables, so that several must follow each
// other.
inline bool is_in_parts(const Situation& s) {
    const std::size_t most = s.is_rough() ? kMostModelled : most_for_sqp(s.evidence.judge);
    return (s.is_constrained() || s.is_rough()) && nearly_continuous(s.box).size() > most;
}

// Finds the order of magnitude of variables whose bounds stand for "none".
struct Survey final : Recipe {
    std::optional<Terms> prepare(Situation& /*s*/, Leader& /*start*/, double share) const override {
        constexpr std::size_t kPoints = 12;
        return Terms{{kPoints}, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        return std::make_unique<Draw>(s.focus.box(), random, shape.size);
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        static_cast<Draw&>(search).scatter_by_magnitude(s.focus.vast());
    }
};

// Leaves the best of a few random points as the start.
struct RandomStart : Recipe {
    static constexpr double kMostDrawn = 10;

    static double points(const Situation& s) {
        return std::clamp(s.left / (s.is_constrained() ? 1000 : 100 * s.dim()), 1.0, kMostDrawn);
    }

    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        if (!s.is_partly_continuous() && !s.models_pay) return std::nullopt;
        return Terms{{std::max(static_cast<std::size_t>(points(s)), kAnySize.size)}, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        return std::make_unique<Draw>(s.focus.box(), random, shape.size);
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        static_cast<Draw&>(search).scatter_clear_of(s.evidence,
                                                    static_cast<std::size_t>(points(s)));
    }
    void end(Situation& /*s*/, const Search& search, Leader& start) const override {
        start.take(search.best().point(), without_slack(search.best().score));
    }
};

// Fills the gaps in the first sample, which may have seen nothing but a plateau.
struct Explore final : RandomStart {
    static std::size_t points(const Situation& s) {
        constexpr double kShare = 1.0 / 6, kMost = 8;  // of the budget, and points
        return static_cast<std::size_t>(std::min(kShare * s.left, kMost));
    }

    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        if (points(s) == 0) return std::nullopt;
        return Terms{{std::max(points(s), kAnySize.size)}, share};
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        static_cast<Draw&>(search).scatter_clear_of(s.evidence, points(s));
    }
};

// Opens a series of starts, or goes on with it. The first start is the best point so far, which may
// be the user's.
struct NextStart final : RandomStart {
    std::optional<Terms> prepare(Situation& s, Leader& start, double share) const override {
        constexpr double kForRestarts = 1700;  // evaluations
        constexpr double kForAFew = 0.06;      // where other searches do most of the work
        if (s.now >= s.starts_end) {
            // The starts give way as the budget comes to suffice for CMA-ES, which cannot use
            // a fit's residuals.
            constexpr double kForCma = 100, kMost = 0.6;  // evaluations per variable, and a share
            const double beside_cma =
                s.is_fit() ? kMost : kMost * std::pow(kForCma / s.left_per_variable(), 2);
            const double series = s.is_constrained() ? std::clamp(kForRestarts / s.left, 0.1, 0.85)
                                  : s.models_pay     ? std::clamp(beside_cma, kForAFew, kMost)
                                                     : kForAFew;
            const bool branches = s.models_pay && !s.box.conditions().empty();
            s.starts_end = s.after(is_in_parts(s) || branches       ? 0.85
                                   : s.has_moves() && !s.models_pay ? kForAFew
                                                                    : series);
        }
        start.take(s.leader.point(), s.leader.score);
        const bool keeps_leader =
            s.starts++ == 0 && (points(s) < kMostDrawn || s.is_constrained() || s.has_start);
        return keeps_leader || is_in_parts(s) ? std::nullopt
                                              : RandomStart::prepare(s, start, share);
    }
};

// Notes that no descent need start from the leader again.
inline void note_if_polished(Situation& s, const Search& search) {
    if (search.finished() && !is_in_parts(s) && !(s.leader.score < search.best().score))
        s.polished = s.leader.score.cost;
}

// It uses SQP under constraints, and else L-BFGS, which needs a feasible start. Of too many
// variables, each run of SQP takes some at random.
struct Descend : Recipe {
    // Without the lane's start it takes the leader, and leaves the variables with levels as they
    // are.
    virtual bool is_from_start() const { return false; }

    std::optional<Terms> prepare(Situation& s, Leader& start, double share) const override {
        constexpr double kLeastForSqp = 0.3;
        const Score& score = (is_from_start() ? start : s.leader).score;
        const bool is_done = score.excess == 0 && score.cost == s.polished;
        if (!s.is_partly_continuous() || !std::isfinite(score.value) || is_done)
            return std::nullopt;
        if (s.is_constrained() && most_for_sqp(s.evidence.judge) > 0)
            return Terms{{kAnySize.size, true}, std::max(share, kLeastForSqp)};
        if (score.excess > 0 || !std::isfinite(score.cost)) return std::nullopt;
        return Terms{kAnySize, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        if (!shape.is_alternative)
            return std::make_unique<Descent>(s.focus.box(), random, s.precision.step());
        std::vector<std::size_t> variables =
            is_from_start() ? nearly_continuous(s.box) : s.box.continuous();
        while (variables.size() > most_for_sqp(s.evidence.judge)) {
            variables[random.index(variables.size())] = variables.back();
            variables.pop_back();
        }
        return make_sqp(s.focus.box(), random, s.evidence, variables);
    }
    void begin(Situation& s, Search& search, const Leader& start) const override {
        const Leader& from = is_from_start() ? start : s.leader;
        static_cast<LocalSearch&>(search).start_at(from,
                                                   s.evidence.constraints_at(s.box, from.point()));
    }
    void end(Situation& s, const Search& search, Leader& /*start*/) const override {
        note_if_polished(s, search);
    }
};

struct DescendFromStart final : Descend {
    bool is_from_start() const override { return true; }

    void end(Situation& s, const Search& search, Leader& start) const override {
        start.take(search.best().point(), without_slack(search.best().score));
        if (is_in_parts(s)) return;
        const bool leads = !(s.leader.score < start.score);
        s.idle_starts = search.is_solved() || leads ? 0 : s.idle_starts + 1;
        s.failed_starts += search.finished() && !search.is_solved() && s.is_constrained() ? 1 : 0;
        if (search.is_solved()) {
            ++s.smooth_starts;
            note_minimum(s, search.best().score);
        }
        const bool is_outdone = s.smooth_starts > 0 && s.leader.score < start.score;
        if (search.is_solved() || is_outdone) start.score = Score{};  // a model would find no more
        if (!s.has_moves()) note_if_polished(s, search);
    }

    static void note_minimum(Situation& s, const Score& found) {
        if (found.excess > 0) return;
        const bool is_same = std::abs(found.cost - s.lowest_minimum) <= 1e-6 * std::abs(found.cost);
        if (!is_same && found.cost > s.lowest_minimum) return;
        s.confirmations = is_same ? s.confirmations + 1 : 0;
        s.lowest_minimum = found.cost;
    }
};

// The trust region, from the lane's start. On a plateau, a new start tells more than its steps.
struct Model final : Recipe {
    std::optional<Terms> prepare(Situation& s, Leader& start, double share) const override {
        const bool is_flat = !s.noisy && start.score.excess == 0 && s.is_partly_continuous() &&
                             s.evidence.is_plateau(start.score.cost);
        if (!(start.score.excess < kInfinity) || is_flat) return std::nullopt;
        return Terms{kAnySize, std::min(share, s.left_for_models / s.left)};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape /*shape*/) const override {
        return make_trust_region(s.focus.box(), random, s.evidence, s.noisy);
    }
    void begin(Situation& s, Search& search, const Leader& start) const override {
        static_cast<LocalSearch&>(search).start_at(start,
                                                   s.evidence.constraints_at(s.box, start.point()));
    }
    void end(Situation& s, const Search& search, Leader& /*start*/) const override {
        if (!s.has_moves()) note_if_polished(s, search);
    }
};

// Changes the leader's discrete variables and orders, in one of the manners of Neighbours.
struct Move final : Recipe {
    explicit Move(unsigned its_manner) noexcept : manner(its_manner) {}
    unsigned manner;

    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        const bool is_done = manner == Neighbours::kClimb && s.climbed == s.leader.score.cost &&
                             s.leader.score.excess == 0;
        if (!s.has_moves() || is_done) return std::nullopt;
        return Terms{kAnySize, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape /*shape*/) const override {
        return std::make_unique<Neighbours>(s.focus.box(), random, s.evidence);
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        static_cast<Neighbours&>(search).start_at(s.leader, manner);
    }
    void end(Situation& s, const Search& /*search*/, Leader& /*start*/) const override {
        if (manner == Neighbours::kClimb) s.climbed = s.leader.score.cost;
    }
};

// A coarse grid misses too much, so a scan that would overrun its share is left out.
struct ScanLeader final : Recipe {
    explicit ScanLeader(double its_grid_share) noexcept : grid_share(its_grid_share) {}
    double grid_share;  // of the budget that is left, if that gives a grid of a sensible size

    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        constexpr double kLeastGrid = 48, kMostGrid = 100;
        if (s.scanned == s.leader.score.cost ||
            share * s.left_per_variable() < kLeastGrid + Scan::kDips * Scan::kRefinements)
            return std::nullopt;
        s.scanned = s.leader.score.cost;
        const double grid = std::clamp(grid_share * s.left_per_variable(), kLeastGrid, kMostGrid);
        return Terms{{static_cast<std::size_t>(grid)}, kInfinity};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        return std::make_unique<Scan>(s.focus.widest(), random, shape.size);
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        static_cast<Scan&>(search).start_at(s.leader);
    }
};

}  // namespace mscso::recipes
