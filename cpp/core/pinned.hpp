#pragma once

namespace mscso {

// Others point into it, so it is neither copied nor moved.
struct Pinned {
    Pinned() = default;
    Pinned(const Pinned&) = delete;
    Pinned& operator=(const Pinned&) = delete;
};

struct Interface : Pinned {
    virtual ~Interface() = default;
};

}  // namespace mscso
