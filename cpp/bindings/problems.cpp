#include "bindings/bindings.hpp"
#include "core/rows.hpp"
#include "problems/catalogue.hpp"

namespace mscso::bindings {
namespace {

// A row of its outputs for each point.
Array evaluate(const Objective& objective, const Array& points, std::uint64_t noise) {
    require(points.ndim() == 2 && extent(points, 1) == objective.dim(), "wrong shape of points");
    const std::size_t count = extent(points, 0), dim = objective.dim();
    const std::size_t width = objective.outputs().width();
    Array table({count, width});
    const double* source = points.data();
    double* outcomes = table.mutable_data();
    PyThreadState* saved = nullptr;
    without_lock(saved, [&] {
        constexpr std::size_t kChunk = 16;
        Rows rows(std::min(count, kChunk), dim);
        for (std::size_t first = 0; first < count; first += kChunk) {
            const std::size_t size = std::min(kChunk, count - first);
            for (std::size_t i = 0; i < size; ++i) rows.assign(i, source + (first + i) * dim);
            objective.evaluate({rows.data(), size, outcomes + first * width, width, noise + first});
        }
    });
    return table;
}

}  // namespace

void bind_problems(py::module_& module) {
    py::class_<Objective, ObjectivePtr>(module, "Objective", py::module_local())
        .def_property_readonly("constraint_count",
                               &of_outputs<Objective, &Outputs::constraint_count>)
        .def_property_readonly("objective_count", &of_outputs<Objective, &Outputs::objectives>)
        .def("source", [](const Objective& native) { return Source::of(native.outputs()); })
        .def("evaluate", &evaluate);

    module.def("scalable", &make_scalable);
    module.def("fixed", &make_fixed);
    module.def("engineering", &make_engineering);
    module.def("moved",
               [](ObjectivePtr original, const Array& from, const Array& to, double reach) {
                   return make_moved(std::move(original), to_vector(from), to_vector(to), reach);
               });
    module.def("cec", [](int year, std::size_t number, std::size_t dim, const Array& shifts,
                         const Array& rotations, std::vector<std::size_t> permutations) {
        return make_cec(year, number, dim,
                        {to_vector(shifts), to_vector(rotations), std::move(permutations)});
    });
    module.def("compiled", [](std::size_t dim, std::uintptr_t address, bool size_first,
                              bool wide_size, bool takes_data, std::uintptr_t data) {
        return make_compiled({address, size_first, wide_size, takes_data, data}, dim);
    });
}

}  // namespace mscso::bindings
