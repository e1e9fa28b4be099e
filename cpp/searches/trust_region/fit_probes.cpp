#include "searches/trust_region/fit_probes.hpp"

namespace mscso {
namespace {

// A variable is probed at these shares of its size: one for an exact model, two for a rough one.
constexpr std::array kProbes{1e-5, 0.4, -0.4};
constexpr std::size_t kPerAxis = 2;  // probes along each principal axis

}  // namespace

double size_of(const Coordinates::Axis& axis, const Sample& centre) {
    constexpr double kOfSize = 0.3, kLeast = 1e-6;
    const double x = centre.point[axis.variable];
    if (axis.steps != nullptr || x == 0) return 1;
    const double step = axis.coordinate(x + kOfSize * std::abs(x)) - axis.coordinate(x);
    return std::clamp(step, kLeast, 1.0);
}

std::size_t FitProbes::most() const { return (kProbes.size() + kPerAxis) * to_size(dim()); }

double FitProbes::mean_square() const {
    return centre_.outcome[0] / static_cast<double>(table_.rows().outputs().residuals);
}

// Offsets from the centre are in these: each variable's size, or half its range if that is less.
Vector FitProbes::units() const {
    Vector units(dim());
    for (Index j = 0; j < dim(); ++j)
        units[j] = std::min(size_of(coordinates_.axes()[to_size(j)], centre_), 0.5);
    return units;
}

Vector FitProbes::offset_of(const double* point) const {
    Vector from(coordinates_.dim()), to(coordinates_.dim());
    coordinates_.read(centre_.point.data(), from);
    coordinates_.read(point, to);
    return (to - from).head(dim()).cwiseQuotient(units());
}

std::vector<double> FitProbes::point_at(const Vector& offset) const {
    std::vector<double> point = centre_.point;
    const Vector steps = offset.cwiseProduct(units());
    for (Index j = 0; j < dim(); ++j) {
        if (steps[j] == 0) continue;
        const Coordinates::Axis& axis = coordinates_.axes()[to_size(j)];
        const double to = axis.coordinate(point[axis.variable]) + steps[j];
        // At a bound it goes half as far the other way.
        point[axis.variable] = axis.value(to >= 0 && to <= 1 ? to : to - 3 * steps[j] / 2);
    }
    return point;
}

FitProbes::Points FitProbes::of_variables() const {
    Points points;
    for (Index j = 0; j < dim(); ++j) {
        for (const double share : kProbes)
            points.push_back(point_at(share * Vector::Unit(dim(), j)));
    }
    return points;
}

// The table knows a point as it is evaluated, which may differ in its last bits.
FitProbes::Points FitProbes::as_evaluated(Points points) const {
    std::vector<double> position(centre_.point.size());
    for (std::vector<double>& point : points) {
        coordinates_.box().locate(point.data(), position.data());
        coordinates_.box().snap(position.data(), point.data());
    }
    return points;
}

// There are none unless each of the variables' probes has given residuals.
std::optional<FitProbes::Slopes> FitProbes::slopes() const {
    const Points earlier = as_evaluated(of_variables());
    const Index count = centre_.residuals.size();
    Matrix close(count, dim()), distant(count, dim());
    for (Index j = 0; j < dim(); ++j) {
        Matrix residuals(count, kProbes.size());
        Vector offsets(kProbes.size());
        for (Index k = 0; k < offsets.size(); ++k) {
            const std::optional<std::size_t> row =
                table_.find_recent(earlier[to_size(j * offsets.size() + k)].data());
            if (!row || !table_.rows().has_residuals(*row)) return std::nullopt;
            residuals.col(k) = Eigen::Map<const Vector>(table_.rows().residuals(*row), count);
            offsets[k] = offset_of(table_.rows().point(*row))[j];
        }
        distant.col(j) = (residuals.col(1) - residuals.col(2)) / (offsets[1] - offsets[2]);
        close.col(j) = offsets[0] == 0 ? distant.col(j).eval()
                                       : (residuals.col(0) - centre_.residuals) / offsets[0];
    }
    if (count == 0 || !(close - distant).allFinite()) return std::nullopt;
    return Slopes{close, distant};
}

std::optional<Vector> FitProbes::overlooked_sizes() const {
    constexpr double kSteeper = 30;  // times the far slope
    constexpr double kGain = 0.2;    // of the sum of squares, by a step in one variable
    const std::optional<Slopes> found = slopes();
    if (!found) return std::nullopt;
    const double whole = centre_.residuals.norm();
    Vector sizes = units();
    bool is_too_wide = false, can_gain = false;
    for (Index j = 0; j < dim(); ++j) {
        const double slope = found->close.col(j).norm();
        const double along = found->close.col(j).dot(centre_.residuals);
        is_too_wide = is_too_wide || slope > kSteeper * found->distant.col(j).norm();
        can_gain = can_gain || std::abs(along) > std::sqrt(kGain) * slope * whole;
        if (slope > whole) sizes[j] *= whole / slope;
    }
    return is_too_wide && can_gain ? std::optional(sizes) : std::nullopt;
}

FitProbes::Points FitProbes::of_principal_axes() const {
    constexpr double kDisagreement = 0.1;  // of the slope
    // So many standard errors are beyond the ripples, and mostly within reach of the slope.
    constexpr double kStandardErrors = 10, kFurthest = 0.8;
    const std::optional<Slopes> found = slopes();
    if (!found) return {};
    const auto& [close, distant] = *found;
    Points points;
    const Matrix axes = spectrum_of(distant.transpose() * distant).vectors;
    for (const Vector axis : axes.colwise()) {
        const double slope = times(distant, axis).norm();
        const double length =
            std::min(kStandardErrors * std::sqrt(mean_square()) / slope, kFurthest);
        if (!(length > kProbes[0]) || times(close - distant, axis).norm() <= kDisagreement * slope)
            continue;
        for (const double step : {length, -length}) points.push_back(point_at(step * axis));
    }
    return points;
}

FitProbes::Points FitProbes::next(std::size_t wanted) {
    Points all = of_variables();
    const bool are_of_axes = made_ >= all.size();
    if (are_of_axes) {
        const bool is_late = table_.taken() - given_at_ > kLongestWait * table_.pending.size();
        for (const std::vector<double>& point : as_evaluated(all)) {
            if (!is_late && table_.is_pending(point.data())) return {};
        }
        for (std::vector<double>& point : of_principal_axes()) all.push_back(point);
    }
    given_at_ = table_.taken();
    Points given;
    while (made_ < all.size() && given.size() < wanted) given.push_back(all[made_++]);
    if (are_of_axes && made_ >= all.size()) made_ = most();
    return given;
}

void FitProbes::note_rounds(double rounds) {
    constexpr double kLeastGain = 0.1;  // mean squares: the sum rises by one at a standard error
    rounds_ += rounds;
    if (centre_.outcome[0] < cost_ - kLeastGain * mean_square())
        cost_ = centre_.outcome[0], rounds_ = 0;
}

void FitProbes::persist(StateFields fields) {
    if (!fields.has("probes")) return;  // it was stored before any trial had given residuals
    fields.bounded("probes", made_, 0, most());
    fields.bounded("probed_at", given_at_, 0, kMostCount);
    fields.field("settled_cost", cost_);
    fields.field("settled_rounds", rounds_);
}

}  // namespace mscso
