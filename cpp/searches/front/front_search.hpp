#pragma once

#include <memory>

#include "searches/schedule/evidence.hpp"
#include "searches/schedule/search.hpp"

namespace mscso {

// Fills and extends the front of several objectives, by models of each output. It counts as
// finished once they have often been wrong, but can go on.
std::unique_ptr<Search> make_front_search(const Box& box, Random random, const Evidence& evidence);

// The search calls this between the points of a batch, which may take seconds. It may throw.
inline void (*heed_signals)() = [] {};  // NOLINT: set once, as the module loads

// No two orders are near enough for a model to learn from.
inline bool suits_front_search(const Box& box) {
    return box.orders().empty() && box.dim() <= kMostModelled;
}

}  // namespace mscso
