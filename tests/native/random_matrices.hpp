#pragma once

#include <Eigen/LU>

#include "checks.hpp"
#include "numerics/dense.hpp"

namespace mscso::checks {

inline Random draws = generator();

inline Index up_to(Index most) { return to_index(draws.index(to_size(most + 1))); }

inline Matrix normal(Index rows, Index columns = 1) {
    Matrix drawn(rows, columns);
    for (double& entry : drawn.reshaped()) entry = draws.normal();
    return drawn;
}

inline Matrix positive_definite(Index n) {
    const Matrix root = normal(n, n);
    return Matrix(root * root.transpose()) / static_cast<double>(n) + 0.2 * Matrix::Identity(n, n);
}

// By LU, which the code under test never uses.
inline Matrix inverse_of(const Matrix& matrix) { return matrix.partialPivLu().inverse(); }

inline void expect_near(const Matrix& found, const Matrix& wanted, double tolerance,
                        const std::string& what) {
    const double error = (found - wanted).norm() / (1 + wanted.norm());
    expect(error <= tolerance, what + " is off by " + std::to_string(error));
}

}  // namespace mscso::checks
