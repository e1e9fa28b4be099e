// The judge and the ledger.
#include "bindings/calls/arguments.hpp"
#include "core/ledger.hpp"

namespace mscso::bindings {
namespace {

Judge::Rules make_rules(double sign, double equality_tolerance, Penalty penalty,
                        double first_weight, const py::object& function) {
    Judge::Rules rules{sign, equality_tolerance, penalty, first_weight};
    if (penalty == Penalty::kFunction) {
        rules.penalty_function = [function](const std::vector<double>& violations) {
            return call(function, to_array(violations)).cast<double>();
        };
    }
    return rules;
}

Array margins(const Judge& judge, const Array& constraints) {
    const std::size_t width = judge.outputs().constraint_count();
    require(constraints.ndim() == 2 && extent(constraints, 1) == width,
            "wrong shape of constraints");
    Array table({extent(constraints, 0), width});
    for (std::size_t k = 0; k < size_of(table); ++k) {
        table.mutable_data()[k] = judge.margin(k % width, constraints.data()[k]);
    }
    return table;
}

// (feasible, the largest violation, each constraint's state)
py::tuple verdict(const Judge& judge, const Array& constraints) {
    require(size_of(constraints) == judge.outputs().constraint_count(),
            "wrong number of constraints");
    const Judge::Verdict found = judge.verdict(constraints.data());
    return py::make_tuple(found.feasible, found.largest_violation, found.states);
}

}  // namespace

void bind_judge(py::module_& module) {
    py::enum_<Penalty>(module, "Penalty", py::module_local())
        .value("none", Penalty::kNone)
        .value("static", Penalty::kStatic)
        .value("dynamic", Penalty::kDynamic)
        .value("adaptive", Penalty::kAdaptive)
        .value("death", Penalty::kDeath)
        .value("function", Penalty::kFunction);
    py::class_<Judge::Rules>(module, "Rules", py::module_local())
        .def(py::init(&make_rules))
        .def_readwrite("forgives_rounding", &Judge::Rules::forgives_rounding)
        .def_readwrite("signs", &Judge::Rules::signs);

    py::class_<Judge>(module, "Judge", py::module_local())
        .def(py::init<Judge::Rules>())
        .def("conform", [](Judge& judge, const Trials& trials) { judge.conform(trials.outputs()); })
        .def("calibrate", &Judge::calibrate)
        .def("margins", &margins)
        .def("verdict", &verdict)
        .def_property_readonly("equalities", &of_outputs<Judge, &Outputs::equalities>)
        .def_property_readonly("scales",
                               [](const Judge& judge) { return to_array(judge.scales()); });

    py::class_<Ledger>(module, "Ledger", py::module_local())
        .def_property_readonly("front_ids", &Ledger::front_ids)
        .def_property_readonly("first", &Ledger::first)
        .def_property_readonly("best", &Ledger::best);
}

}  // namespace mscso::bindings
