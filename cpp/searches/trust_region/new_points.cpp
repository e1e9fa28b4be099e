#include "searches/trust_region/new_points.hpp"

namespace mscso {

NewPoints::NewPoints(const Neighbourhood& near, const TrialTable& table, Random& random)
    : near_(near),
      table_(table),
      random_(random),
      taken_(near.origin.size(), near.places.cols() + near.failures.cols() + near.pending.cols()),
      barred_(Matrix::Zero(taken_.rows(), taken_.rows())),
      freedom_(taken_.rows()) {
    taken_ << near.failures, near.places, near.pending;
    const Matrix& axes = near.frame.axes;
    const auto bar = [&](const Vector& normal) {
        barred_ += normal * normal.transpose() / normal.squaredNorm();
        --freedom_;
    };
    for (const Coordinates::Axis& axis : near.coordinates.axes()) {
        if (!near.reaches_next_level(axis.first, 1)) {
            for (Index j = 0; j < axis.width; ++j) bar(axes.row(axis.first + j));
        } else if (axis.is_choice()) {
            bar(axes.middleRows(axis.first, axis.width).colwise().sum());
        }
    }
    for (Index r = 0; r < near.limits.values.size(); ++r) {
        if (near.limits.equal[to_size(r)]) bar(near.limits.slopes.row(r) * axes);
    }
}

// Points count in full up to about two radii away.
Spectrum NewPoints::spread_of(const Matrix& places, const Vector& from, double radius) const {
    constexpr double kWellKnown = 100;  // so that no barred direction is the least spanned
    Matrix offsets = (places.colwise() - from) / radius;
    for (Index i = 0; i < offsets.cols(); ++i)
        offsets.col(i) /= 1 + std::pow(offsets.col(i).squaredNorm() / 4, 2);
    const Matrix spread = offsets * offsets.transpose();
    return spectrum_of(spread + kWellKnown * barred_);
}

double NewPoints::poisedness(const Vector& place) const {
    return spread_of(near_.places, place, 1).values[0];
}

bool NewPoints::add(const Vector& place, double apart) {
    std::vector<double> point = near_.point_at(place);
    const Vector reached = near_.place_of(point.data());
    // A failure may have been chance, so only its very point is ruled out.
    const Index failures = near_.failures.cols();
    const bool is_new =
        least_distance(taken_.rightCols(taken_.cols() - failures), reached) >= apart &&
        least_distance(near_.failures, reached) > 0 && !table_.find(point.data());
    if (apart > 0 && !is_new) return false;
    taken_.conservativeResize(Eigen::NoChange, taken_.cols() + 1);
    taken_.col(taken_.cols() - 1) = reached;
    points_.push_back(std::move(point));
    return true;
}

void NewPoints::add_geometry_step(const Vector& from, double radius,
                                  const std::function<double(const Vector&)>& merit) {
    // A try fails if it rounds to a known point, so each goes further out. The last takes any
    // point.
    constexpr int kTries = 10;
    constexpr double kWidening = 1.3, kApart = 0.01;
    constexpr double kUnknown = 1e-3;   // directions that are spanned less are drawn equally often
    constexpr double kClearLead = 0.2;  // radii by which a bound must shorten one way to decide
    const auto inside = [&](const Vector& place) -> Vector {
        const Vector offset = near_.frame.axes * place;
        return near_.frame.inverse *
               Vector(offset.cwiseMax(near_.limits.lower).cwiseMin(near_.limits.upper));
    };
    for (int tries = 1;; ++tries, radius *= kWidening) {
        Spectrum spread = spread_of(taken_, from, radius);
        for (double& each : spread.values)
            each = random_.normal() / std::pow(std::abs(each) + kUnknown, 2);
        const Vector direction = (spread.vectors * spread.values).normalized();
        const Vector forth = inside(from + radius * direction),
                     back = inside(from - radius * direction);
        const double lead = (forth + back - 2 * from).dot(direction) / radius;
        const bool goes_forth =
            std::abs(lead) > kClearLead ? lead > 0 : !merit || merit(forth) < merit(back);
        if (add(goes_forth ? forth : back, tries < kTries ? kApart * radius : 0)) return;
    }
}

}  // namespace mscso
