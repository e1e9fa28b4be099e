#pragma once

#include <optional>

#include "numerics/dense.hpp"

namespace mscso {

// Calls succeed where normal' z + curvature |z|^2 <= offset. The normal has length 1.
struct FailureBoundary {
    Vector normal;
    double curvature, offset;
};

// A support vector machine with a hard margin (Boser, Guyon and Vapnik 1992), on the points near
// the origin, which are columns. There is none if no sphere parts them, as when calls fail by
// chance.
std::optional<FailureBoundary> boundary_between(const Matrix& successes, const Matrix& failures);

}  // namespace mscso
