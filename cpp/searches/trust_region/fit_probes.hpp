#pragma once

#include "searches/trust_region/neighbourhood.hpp"

namespace mscso {

// A variable's size, in its coordinate. A model's constants often have bounds far wider than that.
double size_of(const Coordinates::Axis& axis, const Sample& centre);

// Steps follow a valley, and may never show the slopes that standard errors need. So a fit that has
// settled probes each variable, once. It then probes along each principal axis of the residuals
// where the near and the far probes disagree, as they do on the ripples that a solver leaves.
class FitProbes {
  public:
    using Points = std::vector<std::vector<double>>;

    FitProbes(const Coordinates& coordinates, const Sample& centre, const TrialTable& table)
        : coordinates_(coordinates), centre_(centre), table_(table) {}

    bool have_begun() const { return made_ > 0; }
    bool are_done() const { return made_ == most(); }
    // It gives none while the variables' probes are still out.
    Points next(std::size_t wanted);

    // The sizes over which the residuals change wholly, if the probes show that the search has
    // stalled in a region far wider than those, as about a narrow peak.
    std::optional<Vector> overlooked_sizes() const;

    // On ripples, a fit can go on gaining amounts that mean nothing beside the data's scatter.
    void note_rounds(double rounds);
    double rounds_within_scatter() const { return rounds_; }

    void persist(StateFields fields);

  private:
    // A column for each variable, per unit.
    struct Slopes {
        Matrix close, distant;
    };

    Index dim() const { return coordinates_.nearly_continuous(); }
    std::size_t most() const;
    double mean_square() const;
    Vector units() const;
    Vector offset_of(const double* point) const;
    std::vector<double> point_at(const Vector& offset) const;
    Points of_variables() const;
    Points as_evaluated(Points points) const;
    std::optional<Slopes> slopes() const;
    Points of_principal_axes() const;

    const Coordinates& coordinates_;
    const Sample& centre_;
    const TrialTable& table_;
    std::size_t made_ = 0;                  // once it needs no more, it is `most()`
    std::uint64_t given_at_ = 0;            // the table's rows when probes were last given
    double cost_ = kInfinity, rounds_ = 0;  // after the last gain that counts, and since then
};

}  // namespace mscso
