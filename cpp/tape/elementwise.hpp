// Kernels that apply a function to each element of one or two operands.
#pragma once

#include <array>

#include "numerics/constants.hpp"
#include "simd/vector.hpp"
#include "tape/instruction.hpp"

namespace mscso::elementwise {

// An operand, read in rows of adjacent numbers. A broadcast one has a single number for each row.
struct Input {
    const double* numbers;
    std::size_t row_step;
};

template <bool kIsBroadcast>
XSIMD_INLINE Vec load(const double* row, std::size_t i) {
    return kIsBroadcast ? Vec(*row) : Vec::load_unaligned(row + i);
}

// It writes whole vectors, so an array must be followed by spare cells.
template <class Function, bool kBroadcastsA, bool kBroadcastsB>
void fill_rows(double* to, Input a, Input b, std::size_t rows, std::size_t width) {
    for (; rows > 0; --rows, to += width, a.numbers += a.row_step, b.numbers += b.row_step) {
        for (std::size_t i = 0; i < width; i += kLanes) {
            const Vec result =
                Function::of(load<kBroadcastsA>(a.numbers, i), load<kBroadcastsB>(b.numbers, i));
            kBroadcastsA && kBroadcastsB && width == 1 ? void(*to = result.get(0))
                                                       : result.store_unaligned(to + i);
        }
    }
}

template <class Function, bool kIsUnary = false>
void apply(const Instruction& instruction, Frame& frame) {
    const Operand &a = instruction.a, &b = instruction.b;
    const std::size_t lanes = frame.lanes;
    const auto input = [&](const Operand& operand) {
        return Input{frame.at(operand), frame.step(operand)};
    };
    const bool broadcasts_a = lanes == 1 ? a.is_repeated : a.is_constant;
    const bool broadcasts_b = lanes == 1 ? b.is_repeated : b.is_constant;
    const bool is_one_row =
        lanes == 1 || (a.is_constant == a.is_repeated && b.is_constant == b.is_repeated);
    const std::size_t rows = is_one_row ? 1 : instruction.count;
    const std::size_t width = is_one_row ? instruction.count * lanes : lanes;
    double* to = frame.cells + instruction.result * lanes;
    if constexpr (!kIsUnary) {
        if (!broadcasts_b) {
            return broadcasts_a
                       ? fill_rows<Function, true, false>(to, input(a), input(b), rows, width)
                       : fill_rows<Function, false, false>(to, input(a), input(b), rows, width);
        }
    }
    broadcasts_a ? fill_rows<Function, true, true>(to, input(a), input(b), rows, width)
                 : fill_rows<Function, false, true>(to, input(a), input(b), rows, width);
}

// For a function of one number at a time. A unary one ignores its second operand.
template <class Function>
void apply_to_each(const Instruction& instruction, Frame& frame) {
    double* to = frame.cells + instruction.result * frame.lanes;
    for (std::size_t i = 0; i < instruction.count; ++i) {
        for (std::size_t lane = 0; lane < frame.lanes; ++lane) {
            *to++ = frame.has_left(lane) ? 1
                                         : Function::of(frame.number(instruction.a, i, lane),
                                                        frame.number(instruction.b, i, lane));
        }
    }
}

[[gnu::noinline]] inline Vec fall_back(Vec result, Vec a, Vec b, double (*exact)(double, double)) {
    std::array<double, kLanes> lanes{};
    for (std::size_t k = 0; k < kLanes; ++k)
        lanes[k] = std::isfinite(result.get(k)) ? result.get(k) : exact(a.get(k), b.get(k));
    return Vec::load_unaligned(lanes.data());
}

// The C library gives every result that is not finite.
template <class Quick, class Exact>
struct WithFallback {
    static XSIMD_INLINE Vec of(Vec a, Vec b) {
        const Vec result = Quick::of(a, b);
        return all(abs(result) < kInfinity) ? result : fall_back(result, a, b, Exact::of);
    }
};

}  // namespace mscso::elementwise
