#pragma once

#include <memory>

#include "fits/smooth_tchebycheff.hpp"
#include "searches/trust_region/local_models.hpp"

namespace mscso {

// An option that has not been tried is only a doubtful one here, so a choice may have many.
inline Coordinates front_coordinates(const Box& box, const double* point, Random& random) {
    constexpr double kMostFrontOptions = 36;
    return {box, modelled_variables(box, point, random, kMostFrontOptions)};
}

// A point that might be tried, with what the models expect of it.
struct Candidate {
    Aim aim;
    std::vector<double> point;
    Vector place;                 // in its site's frame
    std::vector<Vector> costs{};  // samples of its costs; the first is the mean
    double log_chance = 0;        // of being feasible, per trial that this takes
};

// The models about one trial, and the candidates that they give for a front.
class FrontSite : public Pinned {
  public:
    // The radius is in widths of the box, for each coordinate.
    FrontSite(const Box& box, const Evidence& evidence, const Sample& centre, double radius,
              LocalModels::Memory& memory, Random& random)
        : judge_(evidence.judge),
          width_(cost_count(judge_.outputs())),
          coordinates_(front_coordinates(box, centre.point.data(), random)) {
        constexpr double kNoisePenalty = 3;  // between a trust region's serial and parallel ones
        const Index n = coordinates_.dim();
        if (n == 0) return;
        radius *= std::sqrt(n);
        narrowing_ = std::max(1.0, radius / radius_of_crowd(evidence.table, centre));
        near_ = std::make_unique<Neighbourhood>(
            evidence, coordinates_, Ellipsoid(n, 0, radius / narrowing_), centre,
            Neighbourhood::Scope{evidence.table.taken(), 0, 1, /*averages=*/true});
        if (near_->places.cols() > to_index(coordinates_.axes().size()))
            models_ = std::make_unique<LocalModels>(*near_, judge_, memory, kNoisePenalty);
    }

    // This is null if no variable can be modelled there.
    const Neighbourhood* near() const { return near_.get(); }
    // This is false while too few trials differ from it only in what can be modelled.
    bool has_models() const { return models_ != nullptr; }

    // How many times smaller its radius is than the one that it was given.
    double narrowing() const { return narrowing_; }

    Vector centre() const { return Vector::Zero(coordinates_.dim()); }
    // The centre with one variable at its further bound, where another part of the front may lie.
    Vector far_place(Random& random) const {
        const Index j = to_index(random.index(to_size(coordinates_.dim())));
        const double jump = (near_->origin[j] < 0.5 ? 1 : 0) - near_->origin[j];
        return near_->place_of(near_->point_at(jump * near_->frame.inverse.col(j)).data());
    }

    // The candidate is within `reach` radii of a place. With a reach of 0, it only mends the
    // equalities there.
    Candidate candidate(const Aim& aim, Vector place, double reach, Random& random) const {
        constexpr double kLeastCaution = 0.5, kMostCaution = 2.5;  // in errors of the models
        const double caution = kLeastCaution + (kMostCaution - kLeastCaution) * random.uniform();
        const SmoothTchebycheff scalarised(fits(), aim);
        place = reach > 0 ? models_->step(place, reach, caution, random, &scalarised).z
                          : models_->onto_equalities(place, kInfinity);
        return predict(aim, near_->point_at(place), random);
    }

    Candidate predict(const Aim& aim, const std::vector<double>& point, Random& random) const {
        constexpr int kPairs = 3;  // of opposite draws
        Candidate made{aim, point, near_->place_of(point.data())};
        const Vector means = models_->values(made.place), smooth_errors = fits().errors(made.place);
        const Vector errors = (smooth_errors.cwiseAbs2() + fits().noises().cwiseAbs2()).cwiseSqrt();
        Vector draws = Vector::Zero(width_);
        for (int i = 0; i <= 2 * kPairs; ++i) {
            Vector& costs = made.costs.emplace_back(width_);
            for (Index k = 0; k < width_; ++k) {
                costs[k] = fits().raw(k, means[k] + errors[k] * draws[k]);
                draws[k] = i % 2 == 0 ? random.normal() : -draws[k];
            }
        }
        made.log_chance = log_chance_of_success(made.place) -
                          std::log1p(trials_to_mend(means, smooth_errors, made.place.norm()));
        for (Index k = width_; k < means.size(); ++k) {
            constexpr double kLikeNormal =
                1.702;  // this scale makes a logistic curve like the normal one
            constexpr double kMendable = 0.1;  // what an equality may be expected to miss by
            const double over = models_->is_equality(k) ? std::abs(means[k]) - kMendable : means[k];
            const double odds = kLikeNormal * over / errors[k];
            if (errors[k] > 0 && (over > 0 || !models_->is_equality(k)))
                made.log_chance -= std::max(odds, 0.0) + std::log1p(std::exp(-std::abs(odds)));
        }
        return made;
    }

  private:
    const OutputFits& fits() const { return models_->fits(); }
    // A front may fill a small part of the box, and a fit would take its trials for one.
    double radius_of_crowd(const TrialTable& table, const Sample& centre) const {
        constexpr std::size_t kPerCoordinate = 3;  // trials make a crowd, or this share of all:
        constexpr double kShare = 0.3, kOfDistance = 0.6, kLeastDistance = 1e-9;
        Vector origin(coordinates_.dim()), other(origin.size());
        coordinates_.read(centre.point.data(), origin);
        std::vector<double> distances;
        for (const std::size_t row : table.recent()) {
            coordinates_.read(table.rows().point(row), other);
            if (other != origin) distances.push_back((other - origin).norm());
        }
        const std::size_t count =
            std::max(kPerCoordinate * to_size(origin.size() + 1),
                     static_cast<std::size_t>(kShare * static_cast<double>(distances.size())));
        if (distances.size() <= count) return kInfinity;
        std::sort(distances.begin(), distances.end());
        return kOfDistance * std::max(distances[count], kLeastDistance);
    }

    // The further trials that it will take to meet the equalities, after a step of this length.
    double trials_to_mend(const Vector& means, const Vector& errors, double length) const {
        constexpr double kLeastError = 1e-4;  // of a slope, whatever the fit claims
        constexpr double kPerDigit = 0.7;     // trials, as secant steps gain more than a digit each
        double digits = 0;
        for (Index k = width_; k < means.size(); ++k) {
            if (!models_->is_equality(k)) continue;
            const double error = std::clamp(errors[k], kLeastError * length, length);
            const double miss = std::abs(fits().raw(k, std::abs(means[k]) + error));
            const double tolerance = -judge_.margin(models_->column_of(k - width_), 0);
            digits = std::max(digits, std::log10(miss / tolerance));
        }
        return kPerDigit * digits;
    }

    // The chance follows the odds of the nearest success against the nearest failure.
    double log_chance_of_success(const Vector& place) const {
        constexpr double kSharpness = 3;
        if (near_->failures.cols() == 0) return 0;
        const double ratio =
            least_distance(near_->places, place) / least_distance(near_->failures, place);
        return -std::log1p(std::pow(ratio, kSharpness));
    }

    const Judge& judge_;
    Index width_;  // how many costs there are
    Coordinates coordinates_;
    double narrowing_ = 1;
    std::unique_ptr<Neighbourhood> near_;
    std::unique_ptr<LocalModels> models_;
};

}  // namespace mscso
