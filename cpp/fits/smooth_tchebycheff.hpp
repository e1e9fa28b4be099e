#pragma once

#include "fits/output_fits.hpp"

namespace mscso {

// Where on a front a step should land, in the costs' own units.
struct Aim {
    Vector costs;
    Vector slack;  // the excess over each that counts alike, or 0 if it is left free
};

// Several modelled costs as one, followed by the constraints. That cost is the soft maximum of
// their excesses over an aim (Lin et al. 2024), so its minimum can lie on a concave front too.
class SmoothTchebycheff final : public SmoothFunctions {
  public:
    SmoothTchebycheff(const OutputFits& fits, const Aim& aim)
        : fits_(fits), count_(aim.costs.size()), aim_(count_), steepness_(count_) {
        for (Index k = 0; k < count_; ++k) {
            aim_[k] = fits.standardised(k, aim.costs[k]);
            const double slack = fits.standardised(k, aim.costs[k] + aim.slack[k]) - aim_[k];
            steepness_[k] = slack > 0 ? 1 / slack : 0;
        }
        steepest_ = steepness_.maxCoeff();
    }

    Vector values(const Vector& z) const override {
        const Vector all = fits_.values(z);
        Vector found = all.tail(all.size() - count_ + 1);
        found[0] = soft_maximum(all).value + kAugmentation * all.head(count_).sum();
        return found;
    }

    Matrix slopes(const Vector& z) const override {
        const Matrix all = fits_.slopes(z);
        const Vector weights = soft_maximum(fits_.values(z)).weights.array() + kAugmentation;
        Matrix found = all.bottomRows(all.rows() - count_ + 1);
        found.row(0).setZero();
        for (Index k = 0; k < count_; ++k) found.row(0) += weights[k] * all.row(k);
        return found;
    }

    Matrix hessian(const Vector& z, const Vector& weights) const override {
        const Vector own = soft_maximum(fits_.values(z)).weights;
        Vector all(count_ + weights.size() - 1);
        all.tail(weights.size() - 1) = weights.tail(weights.size() - 1);
        all.head(count_) = weights[0] * (own.array() + kAugmentation);
        Matrix total = fits_.hessian(z, all);
        const Matrix slopes = fits_.slopes(z);
        Vector mean = Vector::Zero(z.size());
        for (Index k = 0; k < count_; ++k) {
            const Vector slope = slopes.row(k);
            total += weights[0] * own[k] * steepness_[k] * slope * slope.transpose();
            mean += own[k] * slope;
        }
        return total - weights[0] * steepest_ * mean * mean.transpose();
    }

  private:
    // A little of every cost counts, so that a free one is not left higher than it need be.
    static constexpr double kAugmentation = 1e-3;

    struct SoftMaximum {
        double value;
        Vector weights;  // its derivative by each cost
    };
    SoftMaximum soft_maximum(const Vector& all) const {
        SoftMaximum made{0, Vector::Zero(count_)};
        if (steepest_ == 0) return made;
        const auto excess = [&](Index k) {
            return steepness_[k] > 0 ? steepness_[k] * (all[k] - aim_[k]) : -kInfinity;
        };
        double most = -kInfinity;
        for (Index k = 0; k < count_; ++k) most = std::max(most, excess(k));
        for (Index k = 0; k < count_; ++k) made.weights[k] = std::exp(excess(k) - most);
        const double sum = made.weights.sum();
        made.value = (most + std::log(sum)) / steepest_;
        made.weights = made.weights.cwiseProduct(steepness_) / (sum * steepest_);
        return made;
    }

    const OutputFits& fits_;
    Index count_;
    Vector aim_, steepness_;
    double steepest_;
};

}  // namespace mscso
