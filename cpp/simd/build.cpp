#include "simd/build.hpp"

#include "simd/vector.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace mscso {

Build describe_build() {
    const auto cpu = xsimd::available_architectures();
    Build build{MSCSO_COMPILER, xsimd::default_arch::name(), 0, 1, cpu.fma3_avx2 != 0};
#ifdef _OPENMP
    build.openmp = _OPENMP;
    build.openmp_threads = omp_get_max_threads();
#endif
    return build;
}

}  // namespace mscso
