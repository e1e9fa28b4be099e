// The models of outputs, for what is worked out after a run.
#include "bindings/bindings.hpp"
#include "fits/plain_fits.hpp"
#include "searches/trust_region/trust_region.hpp"

namespace mscso::bindings {
namespace {

std::unique_ptr<PlainFits> make_fits(const Array& places, const Array& rates, const Array& outputs,
                                     const Array& residuals) {
    for (const Array* table : {&places, &outputs, &residuals})
        require(table->ndim() == 2 && table->shape(0) == places.shape(0), "wrong shape of a table");
    require(places.shape(0) > 1 && outputs.shape(1) > 0 && rates.size() > 0 &&
                rates.size() == places.shape(1),
            "too little to fit");
    return std::make_unique<PlainFits>(to_vector(places), to_vector(rates), to_vector(outputs),
                                       to_vector(residuals));
}

Array rows_of(const std::vector<double>& numbers, std::size_t width) {
    return Array({numbers.size() / width, width}, numbers.data());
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
        .def(py::init(&make_fits))
        .def("slopes", [](const PlainFits& fits) { return rows_of(fits.slopes(), fits.dim()); })
        .def("slope_covariances",
             [](const PlainFits& fits) { return rows_of(fits.slope_covariances(), fits.dim()); });
}

}  // namespace mscso::bindings
