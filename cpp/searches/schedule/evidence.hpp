#pragma once

#include "core/ledger.hpp"
#include "core/table.hpp"
#include "searches/schedule/precision.hpp"

namespace mscso {

// What searches may read beyond their own outcomes.
struct Evidence {
    const Judge& judge;
    const Ledger& ledger;
    const TrialTable& table;
    const Precision& precision;

    // The raw constraints at a position, or null if they have not been kept.
    const double* constraints_at(const Box& box, const double* position) const;
    // Whether more recent trials share this cost than are worse.
    bool is_plateau(double cost) const;
    struct Nearest {
        double distance = kInfinity;  // in widths of the box
        bool has_failed = false;
    };
    Nearest nearest_trial(const Box& box, const double* position) const;
    // How many recent and pending trials agree with it in all that decides which variables apply.
    // 0 if all always do.
    double trials_in_branch(const Box& box, const double* position) const;
};

// Whether any of the trial's outputs is of no use to a model.
bool has_failed(const Trials& trials, std::size_t row);

// The time of a fit is cubic in its points, which must be more than its coordinates.
inline constexpr std::size_t kMostModelled = 50;

// The variables that a model may move: the continuous ones and those with many levels.
std::vector<std::size_t> nearly_continuous(const Box& box);

}  // namespace mscso
