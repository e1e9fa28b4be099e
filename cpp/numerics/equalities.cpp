// The projection onto a box and a plane, by Newton's method on its dual (Hager and Zhang 2016).
// The point is clip(start + A' multipliers).
#include "numerics/equalities.hpp"

#include <cmath>

#include "numerics/dense.hpp"

namespace mscso {
namespace {

// The length at which pull - direction' (clip(loose + length direction) - clip(loose)),
// which falls piecewise linearly, is 0.
double length_to_root(const Vector& loose, const Vector& direction, const Vector& low,
                      const Vector& high, double pull) {
    const Vector from = loose.cwiseMax(low).cwiseMin(high);
    double below = 0, above = HUGE_VAL, length = 1;
    for (int turn = 0; turn < 60; ++turn) {
        double left = pull, slope = 0;
        for (Index j = 0; j < loose.size(); ++j) {
            const double x = loose[j] + length * direction[j];
            left -= direction[j] * (std::clamp(x, low[j], high[j]) - from[j]);
            if (low[j] < x && x < high[j]) slope += direction[j] * direction[j];
        }
        if (std::abs(left) <= 1e-3 * pull) break;
        (left > 0 ? below : above) = length;
        const double newton = length + left / slope;
        length = below < newton && newton < above ? newton
                 : above == HUGE_VAL              ? 4 * length
                 : below == 0                     ? above / 16
                                                  : (below + above) / 2;
    }
    return length;
}

}  // namespace

void LinearEqualities::repair(const std::vector<std::size_t>& movable, const double* low,
                              const double* high, double* point) const {
    constexpr int kMostTurns = 50;
    const Index m = to_index(count()), dim = to_index(matrix.size()) / m,
                n = to_index(movable.size());
    const Eigen::Map<const Matrix> columns(matrix.data(), dim, m);
    const Eigen::Map<const Vector> wanted(targets.data(), m), x(point, dim);
    // In widths of the bounds, as offsets from the start, so that a far origin costs no digits.
    Matrix normals(n, m);
    Vector start(n), widths(n), least(n), most(n), loose = Vector::Zero(n);
    for (Index k = 0; k < n; ++k) {
        const std::size_t j = movable[to_size(k)];
        start[k] = point[j];
        widths[k] = high[j] - low[j];
        least[k] = (low[j] - point[j]) / widths[k];
        most[k] = (high[j] - point[j]) / widths[k];
        normals.row(k) = columns.row(to_index(j)) * widths[k];
    }
    const Vector sizes = normals.cwiseAbs().colwise().maxCoeff().cwiseMax(1e-300);
    normals = normals * sizes.cwiseInverse().asDiagonal();
    for (int turn = 0; turn < kMostTurns; ++turn) {
        const Vector miss = wanted - columns.transpose() * x;
        const Vector rounding = 2e-15 * (columns.cwiseAbs().transpose() * x.cwiseAbs());
        if ((miss.cwiseAbs().array() <= rounding.array()).all()) return;
        const Vector residual = miss.cwiseQuotient(sizes);
        const Vector free =
            (least.array() <= loose.array() && loose.array() <= most.array()).cast<double>();
        const Matrix weighted = free.asDiagonal() * normals;
        Matrix gram = normals.transpose() * weighted;
        gram.diagonal().array() += 1e-7 * (gram.diagonal().array() + 1e-3);
        if (!factorise(gram)) return;
        const Vector change = solve_factored(gram, residual), direction = normals * change;
        const double length = length_to_root(loose, direction, least, most, change.dot(residual));
        loose += length * direction;
        bool moved = false;
        for (Index k = 0; k < n && loose.allFinite(); ++k) {
            const std::size_t j = movable[to_size(k)];
            const double next = loose[k] <= least[k] ? low[j]
                                : loose[k] >= most[k]
                                    ? high[j]
                                    : std::clamp(start[k] + loose[k] * widths[k], low[j], high[j]);
            moved = moved || next != point[j];
            point[j] = next;
        }
        if (!moved) return;
    }
}

}  // namespace mscso
