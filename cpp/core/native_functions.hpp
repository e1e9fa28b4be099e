#pragma once

#include <memory>
#include <vector>

#include "core/objective.hpp"
#include "core/trials.hpp"

namespace mscso {

// The values A x of a linear constraint, with A in compressed rows.
struct SparseRows {
    std::vector<std::size_t> starts, variables;
    std::vector<double> coefficients;

    std::size_t rows() const { return starts.size() - 1; }
    double row_times(std::size_t row, const double* x) const {
        double sum = 0;
        for (std::size_t k = starts[row]; k < starts[row + 1]; ++k) {
            sum += coefficients[k] * x[variables[k]];
        }
        return sum;
    }
};

// The part of an evaluation that needs no Python, and so can run on any thread.
struct NativeFunctions {
    // A matrix, or else a compiled function of one value.
    struct Constraint {
        std::size_t source;
        SparseRows matrix;
        std::shared_ptr<const Objective> compiled;
    };

    std::shared_ptr<OutputLayout> layout;
    // Its constraints, if it has any, are source 0. So its columns lead those of the layout.
    std::shared_ptr<const Objective> objective;
    std::vector<Constraint> constraints;
    std::vector<std::size_t> screens;  // the sources whose guards are known before the objective
    double withheld_value = kInfinity;
    std::uint64_t noise = 0;  // the position of trial 0 in the stream of noise

    bool empty() const { return !objective && constraints.empty(); }
    bool may_be_slow() const;
    // Fills the waiting trials among these rows, and gives them the state `then`.
    void evaluate(Trials& trials, Span rows, TrialState then) const;

  private:
    void evaluate_objective(Trials& trials, Span rows) const;
    void evaluate_constraints(Trials& trials, std::size_t row, std::vector<double>& values) const;
};

}  // namespace mscso
