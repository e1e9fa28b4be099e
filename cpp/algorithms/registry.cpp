#include "algorithms/registry.hpp"

// The registration: NAME stands for the NAME_method() that the algorithm's file defines.
#define MSCSO_METHODS(X) \
    X(mscso)             \
    X(scso)              \
    X(aoa)               \
    X(bes)               \
    X(woa)               \
    X(roa) X(sca) X(stoa) X(ga) X(lshade) X(cmaes) X(auto) X(pso) X(gwo) X(hho) X(ssa) X(dbo) X(de)

namespace mscso {

#define MSCSO_DECLARE(NAME) Method NAME##_method();
MSCSO_METHODS(MSCSO_DECLARE)

const std::vector<Method>& methods() {
#define MSCSO_DESCRIBE(NAME) NAME##_method(),
    static const std::vector<Method> all{MSCSO_METHODS(MSCSO_DESCRIBE)};
    return all;
}

MSCSO_DECLARE(pareto_auto)
MSCSO_DECLARE(nsga2)

std::vector<Method> pareto_methods() { return {pareto_auto_method(), nsga2_method()}; }

}  // namespace mscso
