// What the core knows of itself: its build, its methods and its operators.
#include "algorithms/registry.hpp"
#include "bindings/bindings.hpp"
#include "operators/probes.hpp"
#include "simd/build.hpp"

namespace mscso::bindings {

// Classes are module-local because one process may load the modules of two instruction sets.
void bind_algorithms(py::module_& module) {
    py::class_<Build>(module, "Build", py::module_local())
        .def(py::init(&describe_build))
        .def_readonly("compiler", &Build::compiler)
        .def_readonly("instruction_set", &Build::instruction_set)
        .def_readonly("openmp", &Build::openmp)
        .def_readonly("openmp_threads", &Build::openmp_threads)
        .def_readonly("usable", &Build::usable);

    py::class_<Option>(module, "Option", py::module_local())
        .def_readonly("name", &Option::name)
        .def_readonly("default", &Option::fallback)
        .def_readonly("least", &Option::least)
        .def_readonly("most", &Option::most)
        .def_readonly("is_switch", &Option::is_switch);

    py::class_<Method>(module, "Method", py::module_local())
        .def_readonly("name", &Method::name)
        .def_readonly("summary", &Method::summary)
        .def_readonly("options", &Method::options)
        .def_readonly("min_agents", &Method::min_agents)
        .def_readonly("revision", &Method::revision)
        .def_property_readonly(
            "sizes_itself", [](const Method& method) { return method.default_agents != nullptr; })
        .def("default_agents", [](const Method& method, std::size_t dim, double evaluations) {
            return method.default_agents != nullptr ? method.default_agents(dim, evaluations) : 30;
        });
    module.def("methods", &methods, py::return_value_policy::copy);

    module.def("apply_operator", &apply_operator);
    module.def("draw_samples",
               [](const std::string& name, std::size_t count, const Key& key, double levy_index) {
                   return to_array(draw_samples(name, count, seeded(key), levy_index));
               });
    module.def("draw_words", [](std::size_t count, const Key& key) {
        Random random = seeded(key);
        std::vector<std::uint64_t> words(count);
        for (std::uint64_t& word : words) word = random.next();
        return to_array(words);
    });
}

}  // namespace mscso::bindings
