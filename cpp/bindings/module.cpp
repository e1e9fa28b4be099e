// The only binding compiled once per instruction set: it gives the module its name.
#include "bindings/bindings.hpp"

PYBIND11_MODULE(MSCSO_MODULE, module) {
    mscso::bindings::bind_algorithms(module);
    mscso::bindings::bind_problems(module);
    mscso::bindings::bind_run(module);
    mscso::bindings::bind_calls(module);
}
