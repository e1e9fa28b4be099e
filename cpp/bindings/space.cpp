// The box.
#include "bindings/bindings.hpp"
#include "core/box.hpp"

namespace mscso::bindings {
namespace {

using StepsTuple =
    std::tuple<std::size_t, double, double, double, double, double, std::vector<double>, bool>;

std::shared_ptr<Box> make_box(const Array& low, const Array& high,
                              const std::vector<StepsTuple>& discrete,
                              std::vector<std::size_t> logarithmic,
                              const std::vector<std::pair<std::size_t, std::size_t>>& spans,
                              std::vector<Condition> conditions) {
    require(low.size() == high.size() && low.size() > 0, "wrong shape of bounds");
    const std::size_t dim = extent(low, 0);
    std::vector<Steps> steps;
    for (const auto& [variable, first, step, denominator, count, highest, catalogue, unordered] :
         discrete) {
        require(
            variable < dim && (catalogue.empty() || static_cast<double>(catalogue.size()) == count),
            "invalid steps");
        steps.push_back({variable, first, step, denominator, count, highest, catalogue, unordered});
    }
    for (const std::size_t j : logarithmic)
        require(j < dim && low.data()[j] > 0, "invalid logarithm");
    std::vector<Order> orders;
    for (const auto& [first, size] : spans) {
        require(size <= dim && first <= dim - size, "invalid order");
        for (std::size_t j = first; j < first + size; ++j) {
            require(low.data()[j] == 0 && high.data()[j] == static_cast<double>(size - 1),
                    "invalid order");
        }
        orders.push_back({first, size});
    }
    for (const Condition& each : conditions)
        require(each.parent < dim && each.size <= dim && each.first <= dim - each.size,
                "invalid condition");
    return std::make_shared<Box>(to_vector(low), to_vector(high), std::move(steps),
                                 std::move(logarithmic), std::move(orders), std::move(conditions));
}

template <auto kConvert>
Array each_row(const Box& box, const Array& rows) {
    require(rows.ndim() == 2 && extent(rows, 1) == box.dim(), "wrong shape of points");
    Array converted({extent(rows, 0), box.dim()});
    for (std::size_t i = 0; i < extent(rows, 0); ++i) {
        (box.*kConvert)(rows.data() + i * box.dim(), converted.mutable_data() + i * box.dim());
    }
    return converted;
}

py::array_t<bool> applying(const Box& box, const Array& points) {
    require(points.ndim() == 2 && extent(points, 1) == box.dim(), "wrong shape of points");
    py::array_t<bool> marks({extent(points, 0), box.dim()});
    std::fill_n(marks.mutable_data(), marks.size(), true);
    for (py::ssize_t i = 0; i < points.shape(0); ++i) {
        for (const Condition& each : box.conditions()) {
            if (!each.holds(points.data(i)))
                std::fill_n(marks.mutable_data(i) + each.first, each.size, false);
        }
    }
    return marks;
}

}  // namespace

void bind_space(py::module_& module) {
    py::class_<Condition>(module, "Condition", py::module_local())
        .def(py::init<std::size_t, std::size_t, std::size_t, std::vector<double>>());
    py::class_<Box, std::shared_ptr<Box>>(module, "Box", py::module_local())
        .def(py::init(&make_box))
        .def("rounding",
             [](const Box& box, const py::object& function) {
                 auto rounding = std::make_shared<Box>(box);
                 rounding->round_by([function, dim = box.dim()](double* point) {
                     const auto moved = function(to_array(point, dim)).cast<Array>();
                     require(size_of(moved) == dim, "wrong shape of point");
                     std::copy_n(moved.data(), dim, point);
                 });
                 return rounding;
             })
        .def("imposing",
             [](const Box& box, const Array& matrix, const Array& low, const Array& high,
                bool is_guarded) {
                 require(matrix.ndim() == 2 && matrix.shape(0) == low.size() &&
                             low.size() == high.size() && extent(matrix, 1) == box.dim(),
                         "wrong shape of limits");
                 auto copy = std::make_shared<Box>(box);
                 copy->impose({to_vector(matrix), to_vector(low), to_vector(high)}, is_guarded);
                 return copy;
             })
        .def("applying", &applying)
        .def("snap", &each_row<&Box::snap>)
        .def("allow", &each_row<&Box::allow>)
        .def("locate", &each_row<&Box::locate>)
        .def_property_readonly("lower",
                               [](const Box& box) { return to_array(box.lower(), box.dim()); })
        .def_property_readonly("upper",
                               [](const Box& box) { return to_array(box.upper(), box.dim()); });
}

}  // namespace mscso::bindings
