#pragma once

#include "searches/trust_region/local_models.hpp"
#include "searches/trust_region/new_points.hpp"

namespace mscso {

// Turns one fit of a trust region into trials.
class RegionSteps {
  public:
    // The region is the ball of this radius about the place `from`.
    RegionSteps(const LocalModels& models, NewPoints& batch, Random& random, Vector from,
                double radius)
        : models_(models),
          batch_(batch),
          random_(random),
          from_(std::move(from)),
          radius_(radius),
          step_(step_within(radius, 1)) {}

    const BallProgram::Solution& step() const { return step_; }

    // The step's length is in radii.
    double length() const { return (step_.z - from_).norm() / radius_; }

    // Returns false if the step leads to a point that is known or pending, or nearly so.
    bool add_step() { return add(step_.z); }

    // From a centre that misses its limits by very little: a short step that ends well inside them.
    bool add_step_inside() {
        constexpr double kNearMiss = 1e-3, kLeastLength = 1e-3;  // in radii
        constexpr double kOfMiss = 30;  // a step's margin is at most a tenth of its length
        const Vector values = models_.values(from_);
        const double miss = values.size() > 1 ? values.tail(values.size() - 1).maxCoeff() : 1;
        if (!(miss < kNearMiss)) return false;
        return add(
            models_.step(from_, std::max(kOfMiss * miss, kLeastLength), kInfinity, random_).z);
    }

    // One worker gets a point that will make the slopes surer.
    void add_geometry_step() {
        constexpr double kReach = 0.6;  // in radii
        batch_.add_geometry_step(from_, kReach * radius_,
                                 [&](const Vector& z) { return models_.merit_at(z); });
    }

    // Several workers get steps of other lengths, and then points about the step, which will span
    // the next region.
    void fill(std::size_t count, bool is_constrained) {
        constexpr std::array kFactors{0.45, 2.0, 4.0, 0.15};  // of the radius, the likeliest first
        constexpr double kWary = 2;  // some of the steps should be feasible even if the models err
        constexpr double kLeastSpread = 0.25, kSpread = 0.55, kScatter = 0.4;    // in radii
        constexpr double kAtSurface = 0.9, kLeastAlong = 0.4, kSpanAlong = 0.5;  // of a step
        const Vector move = step_.z - from_;
        const double length = this->length();
        const bool is_inside = length < kAtSurface;
        const auto size = [&] { return batch_.points().size(); };
        for (const double factor : kFactors) {
            const double other = factor * radius_ * (factor < 1 ? length : 1);
            const bool is_moot = other < kLeastStep || (factor > 1 && is_inside && !is_constrained);
            if (size() < count && size() <= count / 3 + 1 && !is_moot)
                add(step_within(other, kWary).z);
        }
        if (size() < count && is_inside) add(from_ + 2 * move);
        while (size() < count) {
            const double along = kLeastAlong + kSpanAlong * random_.uniform();
            const double spread = kSpread * std::exp(kScatter * random_.normal());
            batch_.add_geometry_step(from_ + along * move,
                                     radius_ * std::max(length, kLeastSpread) * spread);
        }
    }

  private:
    static constexpr double kLeastStep = 1e-8;  // in radii; even a tiny one may reach feasibility

    // The margin varies, so that some steps are bold and others surely feasible.
    BallProgram::Solution step_within(double radius, double wariness) {
        constexpr double kLeastCaution = 0.3, kMostCaution = 1.5;  // in errors of the models
        const double caution = kLeastCaution + (kMostCaution - kLeastCaution) * random_.uniform();
        return models_.step(from_, radius, wariness * caution, random_);
    }

    bool add(const Vector& to) {
        constexpr double kApart = 0.1;  // of the step's length
        return batch_.add(to, std::max(kApart * (to - from_).norm(), kLeastStep * radius_));
    }

    const LocalModels& models_;
    NewPoints& batch_;
    Random& random_;
    Vector from_;
    double radius_;
    BallProgram::Solution step_;
};

}  // namespace mscso
