#pragma once

#include <string>

namespace mscso {

struct Build {
    std::string compiler;
    std::string instruction_set;
    int openmp;  // the _OPENMP date, or 0 without OpenMP
    int openmp_threads;
    bool cpu_has_avx2;  // with FMA, and enabled by the operating system
};

Build describe_build();

}  // namespace mscso
