// Calls a Python objective on each point of a batch, at the least cost per call.
#include "bindings/bindings.hpp"
#include "core/budget.hpp"

namespace mscso::bindings {
namespace {

// A new array every time, as the objective may keep or overwrite it. pybind11's own constructors
// would allocate two vectors on the way.
py::object new_point(const py::dtype& type, const double* coordinates, Py_intptr_t dim) {
    const auto& numpy = py::detail::npy_api::get();
    auto point = py::reinterpret_steal<py::object>(numpy.PyArray_NewFromDescr_(
        numpy.PyArray_Type_, type.inc_ref().ptr(), 1, &dim, nullptr, nullptr, 0, nullptr));
    if (!point) throw py::error_already_set();
    std::copy_n(coordinates, dim,
                reinterpret_cast<double*>(py::detail::array_proxy(point.ptr())->data));
    return point;
}

// Fills `values` and `evaluated` in place, so that an exception loses nothing. After the first
// point it stops once `seconds` have passed. `to_number` deals with whatever is not a float.
void call_each(const py::object& function, const Array& points, const py::tuple& args,
               const py::object& to_number, double seconds, py::array_t<double> values,
               Mask evaluated) {
    require(
        points.ndim() == 2 && values.size() == points.shape(0) && evaluated.size() == values.size(),
        "wrong shape of points");
    const double deadline = clock_seconds() + seconds;
    const py::dtype type = py::dtype::of<double>();
    std::vector<PyObject*> arguments(1);
    for (const py::handle argument : args) arguments.push_back(argument.ptr());
    for (py::ssize_t i = 0; i < points.shape(0); ++i) {
        if (i > 0 && seconds < kInfinity && clock_seconds() >= deadline) return;
        const double* coordinates = points.data() + i * points.shape(1);
        const py::object point = new_point(type, coordinates, points.shape(1));
        arguments[0] = point.ptr();
        auto value = py::reinterpret_steal<py::object>(
            PyObject_Vectorcall(function.ptr(), arguments.data(), arguments.size(), nullptr));
        if (!value) throw py::error_already_set();
        if (!PyFloat_Check(value.ptr())) {
            value = to_number(value, new_point(type, coordinates, points.shape(1)));
        }
        values.mutable_data()[i] = PyFloat_AsDouble(value.ptr());
        evaluated.mutable_data()[i] = true;
    }
}

}  // namespace

void bind_calls(py::module_& module) { module.def("call_each", &call_each); }

}  // namespace mscso::bindings
