#pragma once

#include "fits/local_fit.hpp"

namespace mscso {

// Quadratic models of how several functions rise from one centre. They last from fit to fit.
struct Quadratics {
    Quadratics() = default;
    Quadratics(Index variables, Index functions)
        : slopes(Matrix::Zero(functions, variables)),
          hessians(Matrix::Zero(variables, variables * functions)) {}

    Matrix slopes, hessians;  // a row, and a square block, for each function

    auto hessian(Index k) { return hessians.middleCols(k * slopes.cols(), slopes.cols()); }
    auto hessian(Index k) const { return hessians.middleCols(k * slopes.cols(), slopes.cols()); }

    // The functions after a move, given their values at the centre.
    Vector predict(const Vector& at_centre, const Vector& move) const {
        Vector values = at_centre + slopes * move;
        for (Index k = 0; k < values.size(); ++k) values[k] += move.dot(hessian(k) * move) / 2;
        return values;
    }

    void move_centre(const Vector& move) {
        for (Index k = 0; k < slopes.rows(); ++k) slopes.row(k) += (hessian(k) * move).transpose();
    }

    // `rises` has a column for each of the fit's points. The two matrices lead from the fit's
    // lengths to the variables, and back.
    void correct(const LocalFit& fit, const Matrix& rises, const Matrix& from_radii,
                 const Matrix& to_radii) {
        constexpr double kFading = 0.97;  // of the curvature that no point confirms
        for (Index k = 0; k < slopes.rows(); ++k) {
            Vector gradient = from_radii.transpose() * slopes.row(k).transpose();
            Matrix bends = from_radii.transpose() * (hessian(k) * from_radii);
            bends *= kFading;
            fit.correct(rises.row(k), gradient, bends);
            if (!gradient.allFinite() || !bends.allFinite()) gradient.setZero(), bends.setZero();
            slopes.row(k) = to_radii.transpose() * gradient;
            const Matrix back = to_radii.transpose() * (bends * to_radii);
            hessian(k) = (back + back.transpose()) / 2;
        }
    }
};

}  // namespace mscso
