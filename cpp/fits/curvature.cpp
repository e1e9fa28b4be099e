#include "fits/curvature.hpp"

namespace mscso {
namespace {

// Whether nearly every slope has changed the way that its own variable went. Many variables then
// learn their curvatures at once, where BFGS would need a run for each.
bool acts_alone(const Vector& run, const Vector& change) {
    constexpr double kLeastVariables = 30, kMostAgainst = 0.02;
    double along = 0, against = 0;
    for (Index j = 0; j < run.size(); ++j) {
        along += run[j] * change[j] > 0 ? 1 : 0;
        against += run[j] * change[j] < 0 ? 1 : 0;
    }
    return along >= kLeastVariables && against <= kMostAgainst * along;
}

}  // namespace

void Curvature::add(const Vector& run, const Matrix& change) {
    constexpr Index kMostPairs = 40, kMostNumbers = 16'000'000;
    const Index most = std::min({3 * n_ + 2, kMostPairs, 1 + kMostNumbers / pair_size()});
    if (to_index(pairs.size()) >= most * pair_size())
        pairs.erase(pairs.begin(), pairs.begin() + pair_size());
    pairs.insert(pairs.end(), run.data(), run.data() + n_);
    pairs.insert(pairs.end(), change.data(), change.data() + change.size());
}

Matrix Curvature::hessian(const Vector& weights) const {
    const Index count = to_index(pairs.size()) / pair_size();
    Matrix runs(n_, count), changes(n_, count);
    double scale = 3;  // of the first matrix: a running geometric mean of the curvatures seen
    for (Index k = 0; k < count; ++k) {
        const double* pair = pairs.data() + k * pair_size();
        runs.col(k) = Eigen::Map<const Vector>(pair, n_);
        changes.col(k) = Eigen::Map<const Matrix>(pair + n_, functions_, n_).transpose() * weights;
        const double bend = runs.col(k).dot(changes.col(k)) / runs.col(k).squaredNorm();
        const double seen = bend > 0 ? bend : scale * 0.3;
        const double w = k == 0 ? 1 : 0.5;
        scale = std::max(std::pow(scale, 1 - w) * std::pow(std::max(seen, scale * 0.03), w), 1e-4);
    }
    Matrix h = Matrix::Identity(n_, n_) * scale;
    const bool is_separable = count > 0 && acts_alone(runs.col(count - 1), changes.col(count - 1));
    if (is_separable) {
        constexpr double kWidest = 1e3;  // from the mean curvature
        for (Index j = 0; j < n_; ++j) {
            for (Index k = 0; k < count; ++k) {
                const double bend = changes(j, k) / runs(j, k);
                if (bend > 0 && bend < HUGE_VAL)
                    h(j, j) = std::clamp(bend, scale / kWidest, scale * kWidest);
            }
        }
    }
    for (Index k = is_separable ? count - 1 : 0; k < count; ++k) {
        const Vector hs = h * runs.col(k);
        const double held = runs.col(k).dot(hs);
        const double bend = runs.col(k).dot(changes.col(k));
        if (!(held > 0)) continue;
        constexpr double kDamp = 0.2;
        const double share = bend >= kDamp * held ? 1 : (1 - kDamp) * held / (held - bend);
        const Vector y = share * changes.col(k) + (1 - share) * hs;
        h.noalias() += (y / runs.col(k).dot(y)) * y.transpose();
        h.noalias() -= (hs / held) * hs.transpose();
    }
    return h;
}

}  // namespace mscso
