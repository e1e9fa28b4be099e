#pragma once

#include <string>
#include <vector>

namespace mscso {

struct Build {
    std::string compiler;
    std::string instruction_set;
    int openmp;  // the _OPENMP date, or 0 without OpenMP
    int openmp_threads;
    std::vector<std::string> usable;  // the kernels that this CPU can run, slowest first
};

Build describe_build();

}  // namespace mscso
