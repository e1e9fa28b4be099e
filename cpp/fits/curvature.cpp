#include "fits/curvature.hpp"

namespace mscso {
namespace {

// The function looks separable if nearly every slope has changed the way that its own variable
// went. One step then gives the whole diagonal, where BFGS would need a step for each variable.
bool looks_separable(const Vector& step, const Vector& change) {
    constexpr double kLeastVariables = 30, kMostAgainst = 0.02;  // fewer could agree by chance
    double along = 0, against = 0;
    for (Index j = 0; j < step.size(); ++j) {
        along += step[j] * change[j] > 0 ? 1 : 0;
        against += step[j] * change[j] < 0 ? 1 : 0;
    }
    return along >= kLeastVariables && against <= kMostAgainst * along;
}

}  // namespace

void Curvature::add(const Vector& step, const Matrix& change) {
    constexpr Index kMostPairs = 40, kMostNumbers = 16'000'000;  // these bound time and memory
    const Index most = std::min({3 * n_ + 2, kMostPairs, 1 + kMostNumbers / pair_size()});
    if (to_index(pairs.size()) >= most * pair_size())
        pairs.erase(pairs.begin(), pairs.begin() + pair_size());
    pairs.insert(pairs.end(), step.data(), step.data() + n_);
    pairs.insert(pairs.end(), change.data(), change.data() + change.size());
}

Matrix Curvature::hessian(const Vector& weights) const {
    // The first matrix is `scale` times the identity: a running geometric mean of the curvatures
    // seen. It starts where a step covers a third of the box, and no one pair may make it collapse.
    constexpr double kFirstScale = 3, kLeastScale = 1e-4, kIfConcave = 0.3, kSteepestFall = 0.03;
    const Index count = to_index(pairs.size()) / pair_size();
    Matrix steps(n_, count), changes(n_, count);
    double scale = kFirstScale;
    for (Index k = 0; k < count; ++k) {
        const double* pair = pairs.data() + k * pair_size();
        steps.col(k) = Eigen::Map<const Vector>(pair, n_);
        changes.col(k) = Eigen::Map<const Matrix>(pair + n_, functions_, n_).transpose() * weights;
        const double curvature = steps.col(k).dot(changes.col(k)) / steps.col(k).squaredNorm();
        const double seen = curvature > 0 ? curvature : scale * kIfConcave;
        const double weight = k == 0 ? 1 : 0.5;
        scale = std::max(
            std::pow(scale, 1 - weight) * std::pow(std::max(seen, scale * kSteepestFall), weight),
            kLeastScale);
    }
    Matrix h = Matrix::Identity(n_, n_) * scale;
    const bool is_separable =
        count > 0 && looks_separable(steps.col(count - 1), changes.col(count - 1));
    if (is_separable) {
        constexpr double kWidest = 1e3;  // factor by which an entry may differ from the mean
        for (Index j = 0; j < n_; ++j) {
            for (Index k = 0; k < count; ++k) {
                const double curvature = changes(j, k) / steps(j, k);
                if (curvature > 0 && curvature < HUGE_VAL)
                    h(j, j) = std::clamp(curvature, scale / kWidest, scale * kWidest);
            }
        }
    }
    for (Index k = is_separable ? count - 1 : 0; k < count; ++k) {
        const Vector hs = h * steps.col(k);
        const double modelled = steps.col(k).dot(hs);
        const double curvature = steps.col(k).dot(changes.col(k));
        if (!(modelled > 0)) continue;
        constexpr double kDamp = 0.2;  // Powell's value
        const double share =
            curvature >= kDamp * modelled ? 1 : (1 - kDamp) * modelled / (modelled - curvature);
        const Vector y = share * changes.col(k) + (1 - share) * hs;
        h.noalias() += (y / steps.col(k).dot(y)) * y.transpose();
        h.noalias() -= (hs / modelled) * hs.transpose();
    }
    return h;
}

}  // namespace mscso
