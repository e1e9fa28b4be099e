#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <functional>

#include "core/thread_exit.hpp"
#include "simd/random.hpp"

namespace mscso::bindings {

namespace py = pybind11;

// An array that views a message or a file may start at any byte. It is then copied.
inline constexpr unsigned kAligned = 0x100;  // NPY_ARRAY_ALIGNED
inline constexpr unsigned kPlain = py::array::c_style | py::array::forcecast;
template <class Number>
using ArrayOf = py::array_t<Number, kPlain | kAligned>;
using Array = ArrayOf<double>;
using Key = std::array<std::uint64_t, 3>;

inline Random seeded(const Key& key) { return {{key[0], key[1], key[2], 1}}; }

inline std::size_t extent(const py::array& array, py::ssize_t axis) {
    return static_cast<std::size_t>(array.shape(axis));
}

inline std::size_t size_of(const py::array& array) {
    return static_cast<std::size_t>(array.size());
}

inline void require(bool valid, const char* rule) {
    if (!valid) throw py::value_error(rule);
}

template <class Number>
py::array_t<Number> to_array(const std::vector<Number>& numbers) {
    return py::array_t<Number>(static_cast<py::ssize_t>(numbers.size()), numbers.data());
}

inline Array to_array(const double* numbers, std::size_t count) {
    return Array(static_cast<py::ssize_t>(count), numbers);
}

inline void lock(PyThreadState* state) {
    outlasting_exit([state] {
        PyEval_RestoreThread(state);
        return true;
    });
}

// Does the work without the GIL, whose state it keeps in `saved` meanwhile.
template <class Work>
void without_lock(PyThreadState*& saved, const Work& work) {
    saved = PyEval_SaveThread();
    std::exception_ptr failure;
    try {
        work();
    } catch (...) {
        failure = std::current_exception();
    }
    lock(saved);
    if (failure) std::rethrow_exception(failure);
}

// A property that tells of its holder's `Outputs`.
template <class Holder, auto kPart>
auto of_outputs(const Holder& holder) {
    return std::invoke(kPart, holder.outputs());
}

inline std::vector<double> to_vector(const Array& array) {
    return {array.data(), array.data() + array.size()};
}

// Sets Python's error from one of ours. Any other is thrown on.
inline void set_error(const std::exception_ptr& thrown) {
    try {
        if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    } catch (const std::bad_alloc&) {
        PyErr_NoMemory();
    } catch (const py::builtin_exception& error) {
        error.set_error();
    } catch (py::error_already_set& error) {
        error.restore();
    }
}

// The body of a function that Python calls directly, where pybind11's dispatch would take too long.
template <class Work>
PyObject* for_python(const Work& work) {
    try {
        try {
            return work().release().ptr();
        } catch (const std::exception&) {
            set_error(std::current_exception());
        }
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_RuntimeError, error.what());
    }
    return nullptr;
}

void bind_algorithms(py::module_& module);
void bind_evaluation(py::module_& module);
void bind_judge(py::module_& module);
void bind_pareto(py::module_& module);
void bind_fits(py::module_& module);
void bind_problems(py::module_& module);
void bind_python_strategy(py::module_& module);
void bind_run(py::module_& module);
void bind_space(py::module_& module);
void bind_tape(py::module_& module);

}  // namespace mscso::bindings
