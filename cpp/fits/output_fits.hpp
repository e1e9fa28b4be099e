#pragma once

#include <map>
#include <optional>

#include "fits/warped.hpp"
#include "numerics/ball_program.hpp"

namespace mscso {

// How a fit's points z lie in the variables: `axes` z is the offset from the origin. Where a rate
// is not 0, the offset is of the variable's logarithm, over that rate.
struct Frame {
    Matrix axes, inverse;
    Vector rates;
};

// What suited an output last, and so is where the next fit starts to look.
struct Tuning {
    Kernel::Levels levels{-1, -2, -6};
    bool is_plain = false;  // it is a simpler function of the variables than of their logarithms
    std::uint32_t fits = 0;

    // For a checkpoint. Any word gives a valid one.
    std::uint64_t packed() const;
    static Tuning unpacked(std::uint64_t word);
};

// A model for each output. Its kernel, its warp and its view of the variables are the likeliest for
// that output, so it smooths a rough one and interpolates an exact one.
//
// All values are *levelled*: warped, 0 at the output's reference, and in units of how much the
// output varies over a distance of 1.
//
// Residuals follow the outputs. They are turned so that there are no more of them than points,
// which changes their sum of squares only by a constant. They share the first output's tuning, and
// are not levelled but in one unit.
class OutputFits final : public SmoothFunctions {
  public:
    // The first point is the origin. `outputs` has a row for each point, `residuals` a column,
    // and all are finite.
    // `doubt_of_noise` is the log-likelihood that each tenfold rise of its variance must gain.
    OutputFits(Frame frame, const Matrix& points, const Matrix& outputs, const Vector& references,
               std::vector<Tuning> tunings, double doubt_of_noise, const Matrix& residuals = {});
    // Its fits point into it.
    OutputFits(const OutputFits&) = delete;
    OutputFits(OutputFits&&) = default;
    ~OutputFits() override = default;

    const std::vector<Tuning>& tunings() const { return tunings_; }

    Index residual_count() const { return to_index(fits_.size() - tunings_.size()); }
    double residual_unit() const { return residual_unit_; }

    Vector values(const Vector& z) const override;
    Matrix slopes(const Vector& z) const override;
    Matrix hessian(const Vector& z, const Vector& weights) const override;

    // From an output's own value to the levelled one, and back. A constant is levelled to 0.
    double levelled(Index output, double value) const;
    double raw(Index output, double levelled) const;

    // Standard deviations: of the smooth part at a point, and of the jumps about it.
    Vector errors(const Vector& z) const;
    Vector noises() const;
    Vector measured() const;  // at the origin
    // At one of the points: its outputs without their noise, and what the other points predict.
    Vector smoothed(Index point) const;
    Vector left_out(Index point) const;
    // Of the weighted sum's second derivative at the origin, along a direction of length 1.
    double bend_variance(const Vector& way, const Vector& weights) const;
    // Of the weighted sum's slope at the origin.
    Matrix slope_covariance(const Vector& weights) const;

  private:
    struct Fit {
        Warp warp;
        Kernel kernel{Kernel::Levels{}};
        const Covariance* covariance = nullptr;
        std::size_t view = 0;
        Eigen::ArrayXd rises, weights;
        double first = 0;                   // the output at the origin
        double zero = 0, unit = kInfinity;  // of the warped values
        double at_origin = 0;               // as it was measured
        double shift = 0, deviation = 0;
    };

    const Covariance& covariance_for(const Tuning& tuning);
    template <class Rises, class Make>
    std::optional<Rises> tune(Make make, Tuning& tuning);
    Fit fit(const Vector& output, double reference, Tuning& tuning);
    void fit_residuals(const Matrix& residuals);
    void solve(Fit& fit, const Vector& rises, const Tuning& tuning, bool levels);
    Vector seen(std::size_t view, const Vector& z) const;
    Matrix jacobian(const Vector& z) const;
    Vector slope_in_view(const Fit& fit, const Eigen::ArrayXd& products) const;

    Frame frame_;
    std::vector<Tuning> tunings_;
    double doubt_of_noise_;
    std::vector<Sites> views_;  // as given, and then without the logarithms if there are any
    std::map<std::pair<bool, Kernel::Levels>, Covariance> covariances_;
    std::vector<Fit> fits_;
    double residual_unit_ = 1;
    bool is_thorough_;
};

}  // namespace mscso
