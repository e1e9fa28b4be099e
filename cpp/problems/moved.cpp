#include <limits>
#include <stdexcept>

#include "core/rows.hpp"
#include "problems/catalogue.hpp"

namespace mscso {
namespace {

class Moved final : public Objective {
  public:
    Moved(ObjectivePtr original, std::vector<double> from, std::vector<double> to, double reach)
        : Objective(original->dim()),
          original_(std::move(original)),
          from_(std::move(from)),
          to_(std::move(to)),
          reach_(reach) {}

    void evaluate(const Evaluation& evaluation) const override {
        Rows rows(evaluation.count, dim());
        for (std::size_t i = 0; i < rows.size(); ++i) {
            for (std::size_t j = 0; j < dim(); ++j) {
                rows[i][j] = std::clamp(unmoved(evaluation.rows[i], j), -reach_, reach_);
            }
        }
        original_->evaluate(
            {rows.data(), rows.size(), evaluation.outcomes, evaluation.stride, evaluation.noise});
        if (reach_ == std::numeric_limits<double>::infinity()) return;
        for (std::size_t i = 0; i < rows.size(); ++i) {
            for (std::size_t j = 0; j < dim(); ++j) {
                const double outside = unmoved(evaluation.rows[i], j) - rows[i][j];
                *evaluation.outcome(i) += kBowl * outside * outside;
            }
        }
    }

  private:
    static constexpr double kBowl = 0.01;

    // In this order the new optimum maps to the old one exactly.
    double unmoved(const double* x, std::size_t j) const { return (x[j] - to_[j]) + from_[j]; }

    ObjectivePtr original_;
    std::vector<double> from_, to_;
    double reach_;
};

}  // namespace

ObjectivePtr make_moved(ObjectivePtr original, std::vector<double> from, std::vector<double> to,
                        double reach) {
    if (from.size() != original->dim() || to.size() != from.size() ||
        original->outputs().width() > 1) {
        throw std::invalid_argument("a move needs an unconstrained problem of the same dimension");
    }
    return std::make_shared<Moved>(std::move(original), std::move(from), std::move(to), reach);
}

}  // namespace mscso
