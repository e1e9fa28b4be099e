#pragma once

#include "core/state.hpp"
#include "fits/output_fits.hpp"

namespace mscso {

// The shape and size of a trust region. It comes to have the shape of the Hessian, so that a search
// does not depend on how the variables are scaled or mixed.
class Ellipsoid {
  public:
    Ellipsoid() = default;
    // Only the first `shaped` coordinates take part in its shape.
    Ellipsoid(Index dim, Index shaped, double its_radius)
        : radius(its_radius), shaped_(shaped), axes_(Matrix::Identity(dim, dim)), inverse_(axes_) {}

    double radius = 0;

    Index shaped() const { return shaped_; }
    // The radius, or less if every axis has been narrowed.
    double reach() const { return radius * std::min(1.0, axes_.colwise().norm().maxCoeff()); }

    // The frame stretches to the next level of each variable, until it is far smaller than the gap.
    Frame frame(const Vector& gaps, Vector rates) const {
        constexpr double kGapsReached = 1.5, kMostStretch = 10;
        Frame made{radius * axes_, inverse_ / radius, std::move(rates)};
        for (Index j = 0; j < gaps.size(); ++j) {
            const double stretch =
                std::clamp(kGapsReached * gaps[j] / made.axes.row(j).norm(), 1.0, kMostStretch);
            made.axes.row(j) *= stretch;
            made.inverse.col(j) /= stretch;
        }
        return made;
    }

    // The ellipsoid must not have been reshaped yet.
    void narrow(Index coordinate, double factor) {
        axes_(coordinate, coordinate) *= factor;
        inverse_(coordinate, coordinate) /= factor;
    }

    // Shortens the axis along each eigenvector by its eigenvalue to this power, at the same volume.
    void reshape(const Spectrum& curvatures, double power) {
        // One fit may be wrong, so its curvatures count only within e^3 of their geometric mean.
        constexpr double kMostLogRatio = 3, kFlat = 1e-8;
        constexpr double kMostCondition = 1e7;  // beyond it rounding would spoil the steps
        const Eigen::ArrayXd sizes = curvatures.values.cwiseAbs();
        if (!(sizes.maxCoeff() > 0) || !sizes.allFinite()) return;
        const Eigen::ArrayXd logs = (sizes / sizes.maxCoeff() + kFlat).log();
        const Eigen::ArrayXd log_ratios =
            (logs - logs.mean()).min(kMostLogRatio).max(-kMostLogRatio);
        const Vector stretch = ((log_ratios.mean() - log_ratios) * power).exp();
        const auto along_axes = [&](const Vector& factors) -> Matrix {
            const Matrix scaled = curvatures.vectors * factors.asDiagonal();
            Matrix whole = Matrix::Identity(axes_.rows(), axes_.rows());
            whole.topLeftCorner(shaped_, shaped_) = Matrix(scaled * curvatures.vectors.transpose());
            return whole;
        };
        const Matrix axes = axes_ * along_axes(stretch),
                     inverse = along_axes(stretch.cwiseInverse()) * inverse_;
        if (!(axes.norm() * inverse.norm() < kMostCondition)) return;
        axes_ = axes;
        inverse_ = inverse;
    }

    void persist(StateFields fields) {
        fields.field("radius", radius);
        fields.field("axes", axes_.data(), to_size(axes_.size()));
        fields.field("inverse", inverse_.data(), to_size(inverse_.size()));
    }

  private:
    Index shaped_ = 0;
    Matrix axes_, inverse_;  // at radius 1
};

}  // namespace mscso
