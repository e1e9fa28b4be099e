#pragma once

#include "dominance/costs.hpp"

namespace mscso {

// The volume that the points dominate below the reference. It is exact for up to four objectives,
// and for more if that takes a second or two at most. Otherwise it is a repeatable estimate.
double hypervolume(const Costs& costs, const double* reference);

// About how much each offered point alone would add to the volume of those held. All lie about the
// unit cube, and the reference has one value in every objective.
std::vector<double> gains_in_volume(Costs held, const Costs& offered, double reference);

}  // namespace mscso
