// The projection onto a box and a plane, by Newton's method on its dual (Hager and Zhang 2016).
// The point is clip(start + A' multipliers).
#include "numerics/linear_rows.hpp"

#include <cmath>
#include <numeric>

#include "numerics/dense.hpp"

namespace mscso {
namespace {

constexpr double kRounding = 2e-15;  // a sum's error, over the sum of its terms' sizes

// The line search on the dual, by safeguarded Newton steps. It seeks the root of the dual's slope,
// ascent - direction' (clip(unclipped + length direction) - clip(unclipped)).
double length_to_root(const Vector& unclipped, const Vector& direction, const Vector& low,
                      const Vector& high, double ascent) {
    constexpr int kMostIterations = 60;  // bisection exhausts a double's digits by then
    constexpr double kFlatEnough =
        1e-3;  // share of the first slope; the outer iteration does the rest
    const Vector from = unclipped.cwiseMax(low).cwiseMin(high);
    double below = 0, above = HUGE_VAL, length = 1;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
        double left = ascent, slope = 0;
        for (Index j = 0; j < unclipped.size(); ++j) {
            const double x = unclipped[j] + length * direction[j];
            left -= direction[j] * (std::clamp(x, low[j], high[j]) - from[j]);
            if (low[j] < x && x < high[j]) slope += direction[j] * direction[j];
        }
        if (std::abs(left) <= kFlatEnough * ascent) break;
        (left > 0 ? below : above) = length;
        const double newton = length + left / slope;
        length = below < newton && newton < above ? newton
                 : above == HUGE_VAL              ? 4 * length
                 : below == 0                     ? above / 16
                                                  : (below + above) / 2;
    }
    return length;
}

// `columns` holds the normal of each equality.
void project(const Eigen::Ref<const Matrix>& columns, const Eigen::Ref<const Vector>& wanted,
             const std::vector<std::size_t>& movable, const double* low, const double* high,
             double* point) {
    constexpr int kMostIterations = 50;  // only limits that cannot be met take so many
    // A relative and an absolute ridge keep dependent equalities solvable.
    constexpr double kRidge = 1e-7, kLeastDiagonal = 1e-3;
    const Index m = columns.cols(), n = to_index(movable.size());
    const Eigen::Map<const Vector> x(point, columns.rows());
    // The unknowns are offsets from the start, in widths of the bounds, so a far origin costs no
    // digits.
    Matrix normals(n, m);
    Vector start(n), widths(n), least(n), most(n), unclipped = Vector::Zero(n);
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
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
        const Vector miss = wanted - columns.transpose() * x;
        const Vector rounding = kRounding * (columns.cwiseAbs().transpose() * x.cwiseAbs());
        if ((miss.cwiseAbs().array() <= rounding.array()).all()) return;
        const Vector residual = miss.cwiseQuotient(sizes);
        const Vector free =
            (least.array() <= unclipped.array() && unclipped.array() <= most.array())
                .cast<double>();
        const Matrix weighted = free.asDiagonal() * normals;
        Matrix gram = normals.transpose() * weighted;
        gram.diagonal().array() += kRidge * (gram.diagonal().array() + kLeastDiagonal);
        if (!factorise(gram)) return;
        const Vector change = solve_factored(gram, residual), direction = normals * change;
        const double length =
            length_to_root(unclipped, direction, least, most, change.dot(residual));
        unclipped += length * direction;
        bool moved = false;
        for (Index k = 0; k < n && unclipped.allFinite(); ++k) {
            const std::size_t j = movable[to_size(k)];
            const double next =
                unclipped[k] <= least[k] ? low[j]
                : unclipped[k] >= most[k]
                    ? high[j]
                    : std::clamp(start[k] + unclipped[k] * widths[k], low[j], high[j]);
            moved = moved || next != point[j];
            point[j] = next;
        }
        if (!moved) return;
    }
}

}  // namespace

double LinearRows::times(std::size_t r, const double* point) const {
    return std::inner_product(row(r), row(r) + matrix.size() / count(), point, 0.0);
}

double LinearRows::miss(const double* point) const {
    const Index dim = to_index(matrix.size() / count());
    const Eigen::Map<const Vector> x(point, dim);
    double total = 0;
    for (std::size_t r = 0; r < count(); ++r) {
        const Eigen::Map<const Vector> a(row(r), dim);
        const double value = times(r, point), beyond = std::max(low[r] - value, value - high[r]);
        if (beyond > (is_equality(r) ? 2 * kRounding * a.cwiseAbs().dot(x.cwiseAbs()) : 0))
            total += beyond / a.norm();
    }
    return total;
}

// An inequality becomes an equality with a slack variable, which costs little to move.
void LinearRows::repair(const std::vector<std::size_t>& movable, const double* least,
                        const double* most, double* point) const {
    constexpr double kSlackWidth = 30;  // times the row's range over the box
    const Index m = to_index(count()), dim = to_index(matrix.size()) / m;
    const Eigen::Map<const Matrix> given(matrix.data(), dim, m);
    Vector wanted = Eigen::Map<const Vector>(low.data(), m);
    if (movable.empty()) return;
    if (low == high) return project(given, wanted, movable, least, most, point);
    if (miss(point) == 0) return;

    Matrix columns = Matrix::Zero(dim + m, m);
    columns.topRows(dim) = given;
    Vector x = Vector::Zero(dim + m), lower = x, upper = x;
    std::copy_n(point, dim, x.data());
    std::copy_n(least, dim, lower.data());
    std::copy_n(most, dim, upper.data());
    const Vector sizes = lower.cwiseAbs().cwiseMax(upper.cwiseAbs()), widths = upper - lower;
    std::vector<std::size_t> all = movable;
    for (std::size_t r = 0; r < count(); ++r) {
        if (is_equality(r)) continue;
        const Index c = to_index(r), j = dim + c;
        const double far = kSlackWidth * columns.col(c).cwiseAbs().dot(widths);
        const double inside =
            std::min(8 * kRounding * columns.col(c).cwiseAbs().dot(sizes), (high[r] - low[r]) / 4);
        x[j] = std::clamp(times(r, point), low[r] + inside, high[r] - inside);
        lower[j] = std::max(low[r] + inside, x[j] - far);
        upper[j] = std::min(high[r] - inside, x[j] + far);
        columns(j, c) = -1;
        wanted[c] = 0;
        if (lower[j] < upper[j]) all.push_back(to_size(j));
    }
    project(columns, wanted, all, lower.data(), upper.data(), x.data());
    std::copy_n(x.data(), dim, point);
}

}  // namespace mscso
