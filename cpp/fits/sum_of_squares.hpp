#pragma once

#include "fits/output_fits.hpp"

namespace mscso {

// Fits with residuals, as a cost and constraints. The cost is the modelled residuals' sum of
// squares, standardised like any other. Fits without residuals pass through unchanged.
class SumOfSquares final : public SmoothFunctions {
  public:
    SumOfSquares(const OutputFits& fits, Index dim)
        : fits_(fits), own_(to_index(fits.tunings().size())), count_(fits.residual_count()) {
        if (count_ == 0) return;
        const Vector residuals = fits.measured().tail(count_);
        const Matrix slopes = fits.slopes(Vector::Zero(dim)).bottomRows(count_);
        first_ = residuals.squaredNorm();
        // However steep the residuals are, the sum cannot fall by more than itself.
        const double unit =
            2 * (slopes.transpose() * residuals).norm() + std::min(slopes.squaredNorm(), first_);
        if (unit > 0) unit_ = unit;
    }

    Vector values(const Vector& z) const override { return folded(fits_.values(z)); }

    Matrix slopes(const Vector& z) const override {
        if (count_ == 0) return fits_.slopes(z);
        const Matrix all = fits_.slopes(z), of_residuals = all.bottomRows(count_);
        const Vector factors = 2 / unit_ * fits_.values(z).tail(count_);
        Matrix found = all.topRows(own_);
        found.row(0) = Vector(of_residuals.transpose() * factors);
        return found;
    }

    Matrix hessian(const Vector& z, const Vector& weights) const override {
        if (count_ == 0) return fits_.hessian(z, weights);
        const double factor = 2 * weights[0] / unit_;
        Vector all = factor * fits_.values(z);
        all.head(own_) = weights;
        const Matrix slopes = fits_.slopes(z).bottomRows(count_);
        return fits_.hessian(z, all) + factor * Matrix(slopes.transpose() * slopes);
    }

    // Turns the values of all the fits into the cost and the constraints.
    Vector folded(Vector all) const {
        if (count_ == 0) return all;
        all[0] = (all.tail(count_).squaredNorm() - first_) / unit_;
        return all.head(own_);
    }
    // Does the same for their errors at a point.
    Vector folded_errors(Vector all, const Vector& z) const {
        if (count_ == 0) return all;
        const Vector errors = all.tail(count_);
        all[0] = 2 * errors.cwiseProduct(fits_.values(z).tail(count_)).norm() / unit_;
        return all.head(own_);
    }

  private:
    const OutputFits& fits_;
    Index own_, count_;  // the numbers of outputs and of residuals
    double first_ = 0, unit_ = 1;
};

}  // namespace mscso
