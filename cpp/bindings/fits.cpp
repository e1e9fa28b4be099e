// The models of outputs, for what is worked out after a run.
#include "bindings/bindings.hpp"
#include "fits/plain_fits.hpp"
#include "searches/trust_region/trust_region.hpp"

namespace mscso::bindings {
namespace {

std::unique_ptr<PlainFits> make_fits(const Array& places, const Array& rates, const Array& outputs,
                                     const Array& residuals, bool may_be_rough) {
    for (const Array* table : {&places, &outputs, &residuals})
        require(table->ndim() == 2 && table->shape(0) == places.shape(0), "wrong shape of a table");
    require(places.shape(0) > 1 && outputs.shape(1) > 0 && rates.size() > 0 &&
                rates.size() == places.shape(1),
            "too little to fit");
    return std::make_unique<PlainFits>(to_vector(places), to_vector(rates), to_vector(outputs),
                                       to_vector(residuals), may_be_rough);
}

Array rows_of(const std::vector<double>& numbers, std::size_t width) {
    return Array({numbers.size() / width, width}, numbers.data());
}

template <PlainFits::Numbers (PlainFits::*kAt)(const PlainFits::Numbers&) const>
Array at_places(const PlainFits& fits, const Array& places) {
    require(places.ndim() == 2 && extent(places, 1) == fits.dim(), "wrong shape of places");
    return rows_of((fits.*kAt)(to_vector(places)), fits.output_count());
}

}  // namespace

void bind_fits(py::module_& module) {
    module.def("coordinates",
               [](const Box& box, const std::vector<std::size_t>& variables, const Array& points) {
                   for (const std::size_t j : variables) require(j < box.dim(), "no such variable");
                   const PlainCoordinates found(box, variables, to_vector(points));
                   return py::make_tuple(to_array(found.places), to_array(found.rates),
                                         to_array(found.owners));
               });
    py::class_<PlainFits>(module, "Fits", py::module_local())
        .def(py::init(&make_fits), py::arg("places"), py::arg("rates"), py::arg("outputs"),
             py::arg("residuals"), py::kw_only(), py::arg("may_be_rough"))
        .def("values", &at_places<&PlainFits::values>)
        .def("errors", &at_places<&PlainFits::errors>)
        .def("noises", &at_places<&PlainFits::noises>)
        .def("left_out",
             [](const PlainFits& fits) { return rows_of(fits.left_out(), fits.output_count()); })
        .def("slopes", [](const PlainFits& fits) { return rows_of(fits.slopes(), fits.dim()); })
        .def("slope_covariances",
             [](const PlainFits& fits) { return rows_of(fits.slope_covariances(), fits.dim()); });
}

}  // namespace mscso::bindings
