// A tape computes with cells. A cell holds one number for each point, or else is a constant.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

namespace mscso {

using Cell = std::uint32_t;

// Why a point left a tape. Any other number is that of the guard which it failed.
using Exit = std::uint32_t;
inline constexpr Exit kAtTheEnd = std::numeric_limits<Exit>::max();
inline constexpr Exit kOutOfRange = kAtTheEnd - 1;  // only Python can say what happens then

// The cells from `first` on, or that one for every element.
struct Operand {
    Cell first = 0;
    bool is_constant = true, is_repeated = true;
};

// A segment of the cells that a gather puts side by side.
struct Segment {
    Operand cells;
    Cell count;
};

// numpy's quicksort of indices, whose order among equal keys no other code repeats.
using ArgSort = int (*)(void* keys, std::ptrdiff_t* order, std::ptrdiff_t count, void* unused);

// The memory in which instructions run. A cell has `lanes` adjacent numbers, one for each point.
// With a single lane, vectors run along the elements instead. Both ways give the same bits.
struct Frame {
    double* cells;
    const double* constants;
    std::size_t lanes;
    Exit* exits;              // by lane
    std::uint64_t remaining;  // a bit for each lane that has not left
    ArgSort numpy_argsort;

    const double* at(const Operand& operand) const {
        return operand.is_constant ? constants + operand.first : cells + operand.first * lanes;
    }
    // From one element's numbers to the next one's.
    std::size_t step(const Operand& operand) const {
        return operand.is_repeated ? 0 : operand.is_constant ? 1 : lanes;
    }
    double number(const Operand& operand, std::size_t element, std::size_t lane) const {
        return at(operand)[element * step(operand) + (operand.is_constant ? 0 : lane)];
    }
    bool has_left(std::size_t lane) const { return (remaining >> lane & 1U) == 0; }
};

struct Instruction;
using Kernel = void (*)(const Instruction&, Frame&);

struct Instruction {
    Kernel kernel = nullptr;
    Cell result = 0, count = 0;  // the cells that it fills, or that it tests
    Operand a, b;
    Cell length = 0;   // of a group, a table, an inner product or a list of segments
    Cell rows = 0;     // of a matrix product
    Exit exit = 0;     // of a test
    double bound = 0;  // likewise
    const Segment* segments = nullptr;  // of a gather
};

struct Operation {
    enum class Kind : std::uint8_t {
        kOther,
        kPropagating,  // a result is NaN or infinite if the first operand is
        kSum,          // likewise, and its terms may cancel
        kOrdering,     // the last bit of an operand decides where two numbers happen to be close
        kRounding,     // it decides wherever an operand should be a whole number
    };

    std::string name;  // numpy's, if it has one
    Kind kind;
    // `exact` calls the C library, as Python does. `quick` may differ from it in the last bits.
    Kernel quick, exact = quick;
};

// Each is defined for every instruction set.
const std::vector<Operation>& operations();
void gather(const Instruction& instruction, Frame& frame);
void require_equal(const Instruction& instruction, Frame& frame);
void require_within(const Instruction& instruction, Frame& frame);

}  // namespace mscso
