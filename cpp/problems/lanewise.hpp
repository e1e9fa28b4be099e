// Evaluation with one point per vector lane, which suits short or irregular formulas: they read
// as scalar code.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>

#include "core/rows.hpp"
#include "problems/catalogue.hpp"
#include "simd/tile.hpp"

namespace mscso {

// The next kLanes rows of an evaluation; the last row fills any spare lanes.
class Lanes {
  public:
    XSIMD_INLINE Lanes(const Evaluation& evaluation, std::size_t first)
        : used_(std::min(kLanes, evaluation.count - first)) {
        for (std::size_t k = 0; k < kLanes; ++k) {
            rows_[k] = evaluation.rows[first + std::min(k, used_ - 1)];
        }
    }

    // Coordinates j to j + kLanes - 1 of every row.
    XSIMD_INLINE void load(std::size_t j, Vec* columns) const {
        Tile tile;
        for (std::size_t k = 0; k < kLanes; ++k) tile[k] = Vec::load_unaligned(rows_[k] + j);
        transpose(tile);
        for (std::size_t k = 0; k < kLanes; ++k) columns[k] = tile[k];
    }

    XSIMD_INLINE void store(Vec values, double* to, std::size_t stride) const {
        if (used_ == kLanes && stride == 1) return values.store_unaligned(to);
        std::array<double, kLanes> lanes{};
        values.store_unaligned(lanes.data());
        for (std::size_t k = 0; k < kLanes; ++k) {
            if (k < used_) to[k * stride] = lanes[k];
        }
    }

  private:
    std::size_t used_;
    std::array<const double*, kLanes> rows_{};
};

class Lanewise : public Objective {
  public:
    static constexpr std::size_t kMaxDim = 100, kMaxConstraints = 16;
    using Point = std::array<Vec, Rows::padded(kMaxDim)>;

    using Objective::Objective;

    void evaluate(const Evaluation& evaluation) const final {
        Point x;
        std::array<Vec, kMaxConstraints> g;
        const std::size_t count = outputs().constraint_count();
        for (std::size_t first = 0; first < evaluation.count; first += kLanes) {
            const Lanes lanes(evaluation, first);
            for (std::size_t j = 0; j < dim(); j += kLanes) lanes.load(j, &x[j]);
            double* outcome = evaluation.outcome(first);
            lanes.store(value(x.data(), g.data()), outcome, evaluation.stride);
            for (std::size_t c = 0; c < count; ++c) {
                lanes.store(g[c], outcome + outputs().first_constraint() + c, evaluation.stride);
            }
        }
    }

  private:
    virtual Vec value(const Vec* x, Vec* g) const = 0;
};

// A problem of fixed size, given by one function that returns the cost and fills in g <= 0.
struct Formula {
    const char* name;
    std::size_t dim, constraint_count;
    Vec (*value)(const Vec* x, Vec* g);
};

class FormulaObjective final : public Lanewise {
  public:
    explicit FormulaObjective(const Formula& formula)
        : Lanewise(formula.dim, Outputs::of(formula.constraint_count)), formula_(formula) {}

  private:
    Vec value(const Vec* x, Vec* g) const override { return formula_.value(x, g); }

    Formula formula_;
};

inline ObjectivePtr find_formula(std::initializer_list<Formula> formulas, const std::string& name) {
    for (const Formula& formula : formulas) {
        if (name == formula.name) return std::make_shared<FormulaObjective>(formula);
    }
    throw std::invalid_argument("unknown problem '" + name + "'");
}

}  // namespace mscso
