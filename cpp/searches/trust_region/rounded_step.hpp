#pragma once

#include "numerics/ball_program.hpp"
#include "searches/trust_region/coordinates.hpp"

namespace mscso {

// Holds a coordinate at this offset. The ball moves with it.
void hold(BallProgram& program, Index coordinate, double offset);

// Widens the ball, as the other variables must follow one that leaps this gap.
void widen_for_jump(BallProgram& program, Index coordinate, double gap);

// Moves the program's solution onto allowed levels, a variable at a time and each to the better
// side, and solves again for the rest. The offsets are from `origin`.
BallProgram::Solution round_to_levels(BallProgram program, BallProgram::Solution relaxed,
                                      const Coordinates& coordinates, const Vector& origin,
                                      Random& random);

}  // namespace mscso
