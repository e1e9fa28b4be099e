#include <cstdio>

#include "checks.hpp"
#include "simd/build.hpp"

namespace {
int checked = 0, failures = 0;
}

void mscso::checks::expect(bool holds, const std::string& what) {
    if (!holds) std::printf("FAILED: %s\n", what.c_str());
    ++checked;
    failures += holds ? 0 : 1;
}

int main() {
    using namespace mscso::checks;
    for (const auto check :
         {check_kernels, check_ranking, check_numerics, check_fits, check_radius})
        check();
    const std::string set = mscso::describe_build().instruction_set;
    std::printf("%s: %d of %d checks failed\n", set.c_str(), failures, checked);
    return failures > 0 ? 1 : 0;
}
