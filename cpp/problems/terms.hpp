// Pieces shared by the classic functions, whose lanes are coordinates, and CEC2014, whose lanes
// are points.
#pragma once

#include <cmath>

#include "simd/trigonometry.hpp"

namespace mscso {

template <class V>
XSIMD_INLINE V rosenbrock_term(V x, V successor) {
    const V valley = fnma(x, x, successor);
    return fma(valley * 100.0, valley, square(x - 1.0));
}

// Rounds as the textbook form does: it is 0 within 1e-9 of the optimum, and never below.
template <class V>
XSIMD_INLINE V rastrigin_term(V x) {
    const V ripple = sin_pi_squared(x);
    return fma(ripple, V(20), fms(x, x, V(10))) + 10.0;
}

template <class V>
XSIMD_INLINE V schwefel_term(V x) {
    return x * sin_radians(sqrt(abs(x)));
}

// In the textbook order, which leaves 4.4e-16 at the optimum.
XSIMD_INLINE Vec ackley_from_means(Vec squares, Vec cosines) {
    constexpr double kE = 2.718281828459045;
    const Vec ripple = kE * xsimd::exp(cosines - 1.0);
    return -20.0 * xsimd::exp(-0.2 * xsimd::sqrt(squares)) - ripple + 20.0 + kE;
}

// Turns per unit of coordinate j, in the cosines of Griewank's function.
inline double griewank_frequency(std::size_t j) {
    return 0.5 / kPi / std::sqrt(static_cast<double>(j + 1));
}

}  // namespace mscso
