#include "fits/plain_fits.hpp"

#include "fits/output_fits.hpp"

namespace mscso {
namespace {

// Each row of the table becomes a column.
Matrix as_columns(const std::vector<double>& table, std::size_t rows) {
    return Eigen::Map<const Matrix>(table.data(), to_index(table.size() / rows), to_index(rows));
}

template <class Dense>
void append_to(std::vector<double>& numbers, const Dense& dense) {
    numbers.insert(numbers.end(), dense.data(), dense.data() + dense.size());
}

// How many of an output's own units a standardised one is, about this standardised value.
double raw_per_unit(const OutputFits& fits, Index output, double at, double half_width) {
    const double rise = fits.raw(output, at + half_width) - fits.raw(output, at - half_width);
    return half_width > 0 ? std::abs(rise) / (2 * half_width) : 0;
}

Vector raw_per_unit_at_origin(const OutputFits& fits) {
    constexpr double kStep = 1e-4;  // of a central difference, which is then good to eight digits
    Vector found = fits.smoothed(0);
    for (Index k = 0; k < found.size(); ++k) {
        const bool is_residual = to_size(k) >= fits.tunings().size();
        found[k] = is_residual ? fits.residual_unit() : raw_per_unit(fits, k, found[k], kStep);
    }
    return found;
}

}  // namespace

PlainFits::PlainFits(const Numbers& places, const Numbers& rates, const Numbers& outputs,
                     const Numbers& residuals)
    : dim_(rates.size()), count_(places.size() / dim_) {
    constexpr double kNoisePenalty = 1;  // no step depends on it, so the data decide
    constexpr int kRounds = 3;           // of tuning, as each varies one hyperparameter at a time
    const Matrix unit = Matrix::Identity(to_index(dim_), to_index(dim_));
    const Frame frame{unit, unit, as_columns(rates, 1)};
    const Matrix values = as_columns(outputs, count_).transpose();
    std::vector<Tuning> tunings(to_size(values.cols()));
    for (int round = 0; round < kRounds; ++round) {
        for (Tuning& tuning : tunings) tuning.fits = 0;
        fits_ = std::make_unique<OutputFits>(frame, as_columns(places, count_), values,
                                             Vector(values.row(0)), tunings, kNoisePenalty,
                                             as_columns(residuals, count_));
        tunings = fits_->tunings();
    }
}

PlainFits::~PlainFits() = default;

std::size_t PlainFits::output_count() const { return fits_->tunings().size(); }

PlainFits::Numbers PlainFits::slopes() const {
    const Matrix standardised = fits_->slopes(Vector::Zero(to_index(dim_)));
    const Vector units = raw_per_unit_at_origin(*fits_);
    Numbers found;
    for (Index k = 0; k < units.size(); ++k)
        append_to(found, Vector(units[k] * standardised.row(k)));
    return found;
}

PlainFits::Numbers PlainFits::slope_covariances() const {
    const Vector units = raw_per_unit_at_origin(*fits_);
    Vector weights = Vector::Zero(units.size());
    Numbers found;
    for (Index k = 0; k <= to_index(output_count()); ++k) {
        const Index count = k < to_index(output_count()) ? 1 : fits_->residual_count();
        weights.setZero();
        weights.segment(k, count) = units.segment(k, count);
        append_to(found, fits_->slope_covariance(weights));
    }
    return found;
}

}  // namespace mscso
