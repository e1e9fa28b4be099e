#pragma once

#include <cstdint>

#include "problems/catalogue.hpp"

namespace mscso {

// A user's C function that returns a double, given a size, a point and perhaps a data pointer.
struct CompiledFunction {
    std::uintptr_t address;
    bool size_first, wide_size, takes_data;
    std::uintptr_t data;
};

ObjectivePtr make_compiled(const CompiledFunction& function, std::size_t dim);

}  // namespace mscso
