#pragma once

#include <optional>

#include "numerics/dense.hpp"

namespace mscso {

// The side normal' z + bend |z|^2 <= room of a sphere or a plane. The normal has length 1.
struct Fence {
    Vector normal;
    double bend, room;
};

// It parts the failures from the successes near the origin with the widest margin (Boser, Guyon and
// Vapnik 1992). None if no sphere does, as when calls fail by chance. Points are columns.
std::optional<Fence> fence_between(const Matrix& successes, const Matrix& failures);

}  // namespace mscso
