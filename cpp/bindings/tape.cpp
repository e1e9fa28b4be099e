// The recorder of tapes, and what runs them in place of a user's functions.
#include "bindings/calls/jit.hpp"

namespace mscso::bindings {
namespace {

Array values_in(const TapeRecorder& recorder, const Cells& cells) {
    Array values(py::array::ShapeContainer(cells.shape(), cells.shape() + cells.ndim()));
    std::transform(cells.data(), cells.data() + cells.size(), values.mutable_data(),
                   [&](std::int64_t cell) { return recorder.value(cell); });
    return values;
}

std::map<std::string, std::size_t> operation_numbers() {
    std::map<std::string, std::size_t> numbers;
    for (std::size_t k = 0; k < operations().size(); ++k) numbers[operations()[k].name] = k;
    if (numpy_argsort() == nullptr) numbers.erase("argsort");
    return numbers;
}

}  // namespace

void bind_tape(py::module_& module) {
    module.def("operations", &operation_numbers);

    py::class_<TapeRecorder>(module, "TapeRecorder", py::module_local())
        .def(py::init([](const Array& point) {
            return TapeRecorder(point.data(), extent(point, 0), numpy_argsort());
        }))
        .def("constant",
             [](TapeRecorder& recorder, double number) { return recorder.constants(&number, 1); })
        .def("constants",
             [](TapeRecorder& recorder, const Array& numbers) {
                 return recorder.constants(numbers.data(), size_of(numbers));
             })
        .def("apply_to_one",
             [](TapeRecorder& recorder, std::size_t operation, std::int64_t a, std::int64_t b,
                bool must_be_finite) {
                 return recorder.apply(operation, {&a, 1}, {&b, 1}, must_be_finite);
             })
        .def("apply",
             [](TapeRecorder& recorder, std::size_t operation, const Cells& a, const Cells& b,
                bool must_be_finite) {
                 return recorder.apply(operation, cells_of(a), cells_of(b), must_be_finite);
             })
        .def("apply_to_arrays",
             [](TapeRecorder& recorder, std::size_t operation, const Cells& a, const Cells& b,
                std::array<std::size_t, 3> shape, bool must_be_finite) {
                 return recorder.apply_to_arrays(operation, cells_of(a), cells_of(b),
                                                 {shape[0], shape[1], shape[2]}, must_be_finite);
             })
        .def("guard", &TapeRecorder::guard)
        .def("require_within",
             [](TapeRecorder& recorder, const Cells& cells, double bound) {
                 recorder.require_within(cells_of(cells), bound);
             })
        .def("value", &TapeRecorder::value)
        .def("values", &values_in)
        .def("is_constant", &TapeRecorder::is_constant)
        .def("are_constant",
             [](const TapeRecorder& recorder, const Cells& cells) {
                 return std::all_of(cells.data(), cells.data() + cells.size(),
                                    [&](std::int64_t cell) { return recorder.is_constant(cell); });
             })
        .def_property_readonly("exceeded_limit", &TapeRecorder::exceeded_limit)
        .def_property_readonly("has_left_domain", &TapeRecorder::has_left_domain);

    py::class_<Jit>(module, "Jit", py::module_local())
        .def(py::init<Run&, Evaluator&, py::object>(), py::keep_alive<1, 2>(),
             py::keep_alive<1, 3>())
        .def("has_replayed", &Jit::has_replayed)
        .def("drop_tapes_if_stale", &Jit::drop_tapes_if_stale)
        .def_property_readonly("replayed", &Jit::replayed)
        .def_property_readonly("is_abandoned", &Jit::is_abandoned);
}

}  // namespace mscso::bindings
