#pragma once

#include <functional>

#include "searches/trust_region/neighbourhood.hpp"

namespace mscso {

// Gathers a batch of allowed points, each apart from those that are known, pending or gathered.
class NewPoints {
  public:
    NewPoints(const Neighbourhood& near, const TrialTable& table, Random& random);

    const std::vector<std::vector<double>>& points() const { return points_; }
    // In how many directions a point can move.
    Index freedom() const { return freedom_; }
    // How well the fitted points near a place span the direction that they span least.
    double poisedness(const Vector& place) const;

    // Returns false if its nearest allowed point lies within this distance of another.
    bool add(const Vector& place, double apart);
    // Adds a geometry step of about this length, in a direction that is little known. Of its two
    // signs it takes that which stays in the box, and else that of less merit.
    void add_geometry_step(const Vector& from, double radius,
                           const std::function<double(const Vector&)>& merit = nullptr);

  private:
    Spectrum spread_of(const Matrix& places, const Vector& from, double radius) const;

    const Neighbourhood& near_;
    const TrialTable& table_;
    Random& random_;
    Matrix taken_;
    Matrix barred_;  // the sum of the projections on directions in which no point can move
    Index freedom_;
    std::vector<std::vector<double>> points_;
};

}  // namespace mscso
