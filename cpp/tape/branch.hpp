#pragma once

#include <algorithm>
#include <array>
#include <memory>

#include "tape/tape.hpp"

namespace mscso {

// A place in the tree of kept paths. Every point starts at the root, and one that fails a guard
// goes on to that guard's branch.
struct Branch {
    // The most rows of one evaluation.
    static constexpr std::size_t kMostRows = 64;

    // Where a row ended: at the end of a tape, out of range, or at a branch that has no tape yet.
    struct Ending {
        Exit exit = kOutOfRange;
        bool is_confirmed = false;  // its numbers have been replaced by those of Python
        Branch* untraced = nullptr;
    };

    std::unique_ptr<Tape> tape;
    std::vector<Branch> by_guard;
    std::size_t arrivals = 0;  // of points since it was last traced, while it has no tape
    unsigned failed_traces = 0;

    void keep(Tape its_tape) {
        by_guard = std::vector<Branch>(its_tape.guard_count);
        tape = std::make_unique<Tape>(std::move(its_tape));
    }

    // Thread-safe. It reorders `rows`, and writes each one's ending at the row's own index.
    void run(const Evaluation& evaluation, std::size_t* rows, std::size_t count, Ending* endings) {
        if (!tape) {
            for (std::size_t k = 0; k < count; ++k) endings[rows[k]] = {kOutOfRange, false, this};
            return;
        }
        std::array<Exit, kMostRows> exits{};
        tape->run(evaluation, rows, count, exits.data());
        std::size_t diverted = 0;
        for (std::size_t k = 0; k < count; ++k) {
            const std::size_t row = rows[diverted] = rows[k];
            endings[row] = {exits[row]};
            diverted += exits[row] < kOutOfRange ? 1 : 0;
        }
        for (std::size_t *first = rows, *end = rows + diverted; first < end;) {
            const Exit guard = exits[*first];
            std::size_t* last =
                std::partition(first, end, [&](std::size_t row) { return exits[row] == guard; });
            by_guard[guard].run(evaluation, first, static_cast<std::size_t>(last - first), endings);
            first = last;
        }
    }
};

}  // namespace mscso
