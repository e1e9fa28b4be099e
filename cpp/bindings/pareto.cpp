// What belongs to several objectives alone.

#include "algorithms/registry.hpp"
#include "bindings/bindings.hpp"
#include "dominance/hypervolume.hpp"
#include "dominance/layers.hpp"
#include "problems/catalogue.hpp"
#include "searches/front/front_search.hpp"

namespace mscso::bindings {
namespace {

Costs to_costs(const Array& table) {
    require(table.ndim() == 2 && table.shape(1) >= 2, "wrong shape of costs");
    Costs costs{extent(table, 1), to_vector(table)};
    require(std::all_of(costs.numbers.begin(), costs.numbers.end(),
                        [](double cost) { return std::isfinite(cost); }),
            "costs must be finite");
    return costs;
}

}  // namespace

void bind_pareto(py::module_& module) {
    heed_signals = [] {
        if (PyGILState_Check() != 0 && PyErr_CheckSignals() != 0) throw py::error_already_set();
    };
    module.def("pareto_methods", &pareto_methods);
    module.def("several", &make_several);
    module.def("hypervolume", [](const Array& table, const Array& reference) {
        const Costs costs = to_costs(table);
        require(size_of(reference) == costs.width, "wrong reference");
        double volume = 0;
        PyThreadState* saved = nullptr;
        without_lock(saved, [&] { volume = hypervolume(costs, reference.data()); });
        return volume;
    });
    module.def("layers", [](const Array& table) {
        const Costs costs = to_costs(table);
        return sort_into_layers(costs, all_indices(costs.size()));
    });
}

}  // namespace mscso::bindings
