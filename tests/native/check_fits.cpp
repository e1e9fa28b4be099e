// Holds the models of cpp/fits to textbook formulas and known functions, on random instances.
#include "fits/curvature.hpp"
#include "fits/failure_boundary.hpp"
#include "fits/smooth_tchebycheff.hpp"
#include "fits/sum_of_squares.hpp"
#include "random_matrices.hpp"

namespace mscso::checks {
namespace {

// Samples of smooth functions about the origin, which is the first point.
struct Samples {
    Index n = 1 + up_to(3), count = 4 * n + 4 + up_to(8);
    Matrix points = 0.6 * normal(n, count);
    Matrix axes = 0.1 * (normal(n, n) + 4 * Matrix::Identity(n, n));
    Frame frame{axes, inverse_of(axes), Vector::Zero(n)};
    std::vector<Tuning> tunings;

    Samples() { points.col(0).setZero(); }

    // A row for each point.
    Matrix outputs(Index width, double noise) const {
        const Matrix waves = (0.7 * points.transpose() * normal(n, width)).array().sin();
        const Matrix growths = (0.5 * points.transpose() * normal(n, width)).array().exp();
        return waves + growths + noise * normal(count, width);
    }
    OutputFits fit(const Matrix& values, const Matrix& residuals = {}) const {
        std::vector<Tuning> first = tunings;
        first.resize(to_size(values.cols()));
        return {frame, points, values, values.row(0), first, 1, residuals};
    }
};

void check_derivatives(const SmoothFunctions& functions, Index n, const std::string& what) {
    constexpr double kStep = 1e-4;
    const Vector z = 0.4 * normal(n), weights = normal(functions.values(z).size());
    Matrix slopes(weights.size(), n), hessian(n, n);
    for (Index j = 0; j < n; ++j) {
        const Vector step = kStep * Vector::Unit(n, j);
        slopes.col(j) = (functions.values(z + step) - functions.values(z - step)) / (2 * kStep);
        const Matrix change = functions.slopes(z + step) - functions.slopes(z - step);
        hessian.col(j) = change.transpose() * weights / (2 * kStep);
    }
    expect_near(functions.slopes(z), slopes, 1e-4, "the slope of " + what);
    expect_near(functions.hessian(z, weights), hessian, 1e-4, "the curvature of " + what);
}

void check_derivatives() {
    Samples samples;
    const Index n = samples.n;
    if (draws.coin()) samples.frame.rates = 2 * normal(n).cwiseMax(0);
    const OutputFits fits = samples.fit(samples.outputs(4, 1e-3));
    check_derivatives(fits, n, "a fit");
    const Aim aim{Vector::Ones(2), Vector::Constant(2, 0.3)};
    check_derivatives(SmoothTchebycheff(fits, aim), n, "a compromise");

    Matrix values = samples.outputs(2, 1e-3);
    values.col(0).setZero();
    const Matrix residuals = samples.outputs(1 + up_to(40), 0).transpose();
    const OutputFits with_residuals = samples.fit(values, residuals);
    check_derivatives(SumOfSquares(with_residuals, n), n, "a sum of squares");
}

// The posterior of a Gaussian process (Rasmussen and Williams 2006, equations 2.25 and 2.26).
// Its data are differences from the origin, so they share the origin's noise.
struct Posterior {
    Kernel kernel;
    Matrix points, precision;
    Vector differences;

    Posterior(Kernel its_kernel, Matrix its_points, Vector its_differences)
        : kernel(its_kernel),
          points(std::move(its_points)),
          differences(std::move(its_differences)) {
        Matrix covariance(points.cols(), points.cols());
        for (Index i = 0; i < points.cols(); ++i) {
            covariance.col(i) = shared_with(points.col(i));
            covariance(i, i) += kernel.noise + kernel.remainder(points.col(i).squaredNorm());
        }
        precision = inverse_of(covariance);
    }
    Vector shared_with(const Vector& z) const {
        const Eigen::ArrayXd p = points.transpose() * z;
        return kernel.noise + p + kernel.quadratic * p.square() + kernel.cubic * p.cube() +
               kernel.quartic * p.square().square();
    }
    double mean(const Vector& z) const { return shared_with(z).dot(precision * differences); }
    double scale() const {
        return differences.dot(precision * differences) / static_cast<double>(differences.size());
    }
    double deviation(const Vector& z) const {
        const double square = z.squaredNorm();
        const double prior = kernel.value(square) + kernel.noise + kernel.remainder(square);
        return std::sqrt(scale() * (prior - shared_with(z).dot(precision * shared_with(z))));
    }
    Matrix slope_covariance() const {
        const Matrix explained = points * Matrix(precision * points.transpose());
        return scale() * (Matrix::Identity(points.rows(), points.rows()) - explained);
    }
};

void check_posterior() {
    const Samples samples;
    const Matrix values = samples.outputs(1, 0.02);
    const OutputFits fits = samples.fit(values);
    const Index others = samples.count - 1;
    Matrix points = samples.points.rightCols(others);
    Vector differences(others);
    for (Index i = 0; i < others; ++i) differences[i] = fits.standardised(0, values(i + 1, 0));
    expect_near(Vector::Constant(1, fits.raw(0, differences[0])), values.row(1), 1e-10, "a warp");

    const Kernel kernel(fits.tunings()[0].exponents);
    const Posterior whole(kernel, points, differences);
    const Vector z = 0.5 * normal(samples.n);
    const auto one = [](double number) { return Vector::Constant(1, number); };
    expect_near(fits.values(z), one(whole.mean(z)), 1e-5, "a prediction");
    expect_near(fits.errors(z), one(whole.deviation(z)), 1e-4, "a prediction's error");
    expect_near(fits.slope_covariance(one(1)), whole.slope_covariance(), 1e-4, "a slope's error");

    const Index left = up_to(others - 1);
    const Vector place = points.col(left);
    points.col(left) = points.col(others - 1), differences[left] = differences[others - 1];
    const Posterior rest(kernel, points.leftCols(others - 1), differences.head(others - 1));
    expect_near(fits.left_out(left + 1), one(rest.mean(place)), 1e-4, "a point left out");
}

// With more points than coefficients, the model of a quadratic is that quadratic.
void check_recovery_of_quadratic() {
    Samples samples;
    const Index n = samples.n;
    samples.count = (n + 1) * (n + 2) + 6;
    samples.points = 0.6 * normal(n, samples.count);
    samples.points.col(0).setZero();
    const Matrix hessian = positive_definite(n) - 0.5 * Matrix::Identity(n, n);
    const Vector gradient = normal(n), origin = Vector::Zero(n);
    const auto quadratic = [&](const Vector& z) { return z.dot(gradient + hessian * z / 2); };
    Vector values(samples.count);
    for (Index i = 0; i < samples.count; ++i) values[i] = quadratic(samples.points.col(i));
    // As in a search, each fit starts from the hyperparameters of the one before.
    for (int round = 0; round < 3; ++round) samples.tunings = samples.fit(values).tunings();
    const OutputFits fits = samples.fit(values);
    // The chain rule undoes the warp.
    const double step = 1e-4, above = fits.raw(0, step), below = fits.raw(0, -step);
    const double unit = (above - below) / (2 * step), bend = (above + below) / (step * step);
    const Matrix slope = fits.slopes(origin);
    expect_near(unit * slope.transpose(), gradient, 1e-3, "a quadratic's slope");
    expect_near(unit * fits.hessian(origin, Vector::Ones(1)) + bend * slope.transpose() * slope,
                hessian, 1e-2, "its curvature");
}

// BFGS is exact for a quadratic after steps along conjugate directions (Nocedal and Wright 2006,
// theorem 6.4). Any weights may be chosen afterwards.
void check_bfgs() {
    const Index n = 1 + up_to(7);
    const Matrix first = positive_definite(n), second = positive_definite(n);
    const Vector weights = Vector{{1, draws.uniform()}};
    const Matrix wanted = first + weights[1] * second + 2 * Matrix::Identity(n, n);
    const Matrix directions = spectrum_of(wanted).vectors;
    Curvature curvature(n, 2);
    for (Index k = 0; k < n; ++k) {
        const Vector step = directions.col(k) * (0.1 + draws.uniform());
        Matrix change(2, n);
        change << (first * step + 2 * step).transpose(), (second * step).transpose();
        curvature.add(step, change);
    }
    expect_near(curvature.hessian(weights), wanted, 1e-9, "the BFGS matrix");
}

// Calls fail outside a ball.
void check_boundary_of_failures() {
    const Index n = 1 + up_to(3);
    const Vector centre = -2 * normal(n).normalized();
    Matrix successes(n, 0), failed(n, 0);
    while (successes.cols() < 10 || failed.cols() < 10) {
        const Vector z = normal(n).cwiseMin(2).cwiseMax(-2);
        const double beyond = (z - centre).norm() - 2.3;
        if (std::abs(beyond) < 0.1) continue;
        Matrix& side = beyond > 0 ? failed : successes;
        side.conservativeResize(n, side.cols() + 1);
        side.rightCols(1) = z;
    }
    const auto found = boundary_between(successes, failed);
    expect(found.has_value(), "a sphere parts failures from successes");
    if (!found) return;
    const auto beyond = [&](const Matrix& points) -> Eigen::ArrayXd {
        const Vector squares = points.colwise().squaredNorm();
        return (points.transpose() * found->normal + found->curvature * squares).array() -
               found->offset;
    };
    expect((beyond(successes) < 0).all() && (beyond(failed) > 0).all(), "each point has its side");
}

}  // namespace

void check_fits() {
    for (int instance = 0; instance < 300; ++instance) {
        check_derivatives();
        check_posterior();
        check_recovery_of_quadratic();
        check_bfgs();
        check_boundary_of_failures();
    }
}

}  // namespace mscso::checks
