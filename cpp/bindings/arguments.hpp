// What a user's function is called with, and how its numbers are read, at the least cost per call.
#pragma once

#include <memory>
#include <optional>

#include "bindings/bindings.hpp"

namespace mscso::bindings {

// Takes a new reference, or throws the error that null stands for.
inline py::object owned(PyObject* result) {
    if (result == nullptr) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

// Turns a point into a dict of named values.
class Params {
  public:
    struct Field {
        py::str name;
        std::size_t first;
        std::optional<std::size_t> size;  // of an array
        bool whole;
        std::vector<double> codes;  // rising; what stands for each of `objects` in a point
        std::vector<py::object> objects;
    };

    explicit Params(std::vector<Field> fields) : fields_(std::move(fields)) {
        for (const Field& field : fields_) blank_[field.name] = py::none();
    }
    py::dict operator()(const double* point) const;
    std::size_t dim() const { return fields_.back().first + fields_.back().size.value_or(1); }

  private:
    std::vector<Field> fields_;
    py::dict blank_;  // with all the names, as a copy is quicker than a dict that grows
};

// A function may keep or overwrite its argument, so each call needs an array of its own. One that
// comes back unkept and with its shape intact serves again.
class PointArrays {
  public:
    explicit PointArrays(std::size_t dim) : dim_(dim) {}
    py::object take(const double* point);
    void give_back(py::object array);

  private:
    std::size_t dim_;
    py::object spare_;
};

void import_numpy();
// PyFloat_Check, without its search through the bases of numpy's float64.
bool is_float(py::handle object);
bool is_array(py::handle object);
py::object new_point(const double* point, std::size_t dim);
// With a row or a column per point.
py::object new_table(const std::vector<const double*>& points, std::size_t dim, bool by_rows);
// Reads a float or an int. False for anything else.
bool read_float(py::handle object, double& number);
// The same for one, or a list, tuple or one-dimensional array of them.
bool read_floats(py::handle returned, std::vector<double>& numbers);
// function(argument, *args)
py::object call(py::handle function, py::handle argument, const py::tuple& args);

}  // namespace mscso::bindings
