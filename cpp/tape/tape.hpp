#pragma once

#include <xsimd/memory/xsimd_aligned_allocator.hpp>

#include "core/objective.hpp"
#include "tape/instruction.hpp"

namespace mscso {

// One path through a user's functions, as instructions that run on many points at once.
struct Tape {
    // Adjacent columns of an outcome.
    struct Output {
        std::size_t column, count;
        Operand cells;
    };

    // The most lanes of a frame, and the most cells that a kernel touches past an array's end.
    static constexpr std::size_t kMostLanes = 32, kSpareCells = 8;
    static constexpr std::size_t kAlignment = 64;
    using Numbers = std::vector<double, xsimd::aligned_allocator<double, kAlignment>>;

    std::size_t dim = 0;         // the point is in the first cells
    std::size_t cell_count = 0;  // of a frame
    std::size_t guard_count = 0;
    std::size_t elements = 0, segment_count = 0;  // of all instructions
    std::vector<Instruction> instructions;
    Numbers constants;
    std::vector<std::vector<Segment>> segments;  // which the gathers point into
    std::vector<Output> outputs;
    ArgSort numpy_argsort = nullptr;

    // Gives each of these rows its exit, at the row's own index in `exits`. The outcomes hold for
    // those that reach the end. The other rows make no difference to a row's numbers.
    void run(const Evaluation& evaluation, const std::size_t* rows, std::size_t count,
             Exit* exits) const;
    // Frees this thread's frame.
    static void release_memory();
};

}  // namespace mscso
