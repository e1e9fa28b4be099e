// What an objective returns, read without any Python of ours.
#pragma once

#include "bindings/calls/arguments.hpp"

namespace mscso::bindings {

// A `Slotted` dataclass of _evaluation/slotted.py, whose fields are reached here by their offsets.
class SlottedClass {
  public:
    SlottedClass(py::object type, std::initializer_list<const char*> fields);

    py::handle type() const { return type_; }
    const std::vector<py::object>& fields() const { return fields_; }
    // There must be a value for each field.
    py::object make(PyObject* const* values) const;
    // Of an instance of exactly this class. Null if it has not been set.
    PyObject*& slot(py::handle instance, std::size_t field) const {
        return *reinterpret_cast<PyObject**>(reinterpret_cast<char*>(instance.ptr()) +
                                             offsets_[field]);
    }

  private:
    py::object type_;
    std::vector<py::object> fields_;  // interned
    std::vector<Py_ssize_t> offsets_;
};

// Says which class is `Outcome`, and makes calling it quick.
void adopt_outcome_class(const py::object& type);

// The inequalities or the equalities that come with a value.
struct ReturnedConstraints {
    std::vector<double> numbers;
    std::vector<py::object> names;  // empty unless they came as a dict

    // A dict or a list.
    py::object to_python() const;
};

struct Returned {
    std::vector<double> values;                      // empty if the objective was not called
    bool is_outcome = false;                         // else the rest is empty
    std::array<ReturnedConstraints, 2> constraints;  // the inequalities, and the equalities
    std::vector<double> residuals;
    py::object extras;  // a dict of our own, or null

    // Takes numbers or an Outcome. False unless all is in a usual form and right for this number of
    // objectives. Python then brings it to such a form, or says what is wrong.
    bool read(py::handle given, bool several) {
        if (several || is_outcome || !is_float(given)) return read_any(given, several);
        values.clear();
        values.push_back(PyFloat_AS_DOUBLE(given.ptr()));
        return true;
    }
    // Takes a vectorized function's Outcome, as one for each point. False unless it holds plain
    // arrays.
    static bool read_each(py::handle given, bool several, bool by_rows,
                          std::vector<Returned>& each);
    // Numbers or an Outcome that share nothing with the user's.
    py::object to_python() const;

  private:
    bool read_any(py::handle given, bool several);
};

}  // namespace mscso::bindings
