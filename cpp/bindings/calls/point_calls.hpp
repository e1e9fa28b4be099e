#pragma once

#include "bindings/calls/returned.hpp"
#include "core/outputs.hpp"

namespace mscso::bindings {

// A user's function, as `Function` in _evaluation/functions.py describes it.
struct Function {
    explicit Function(const py::handle& given);

    py::object described, fun;
    py::tuple args;
    bool per_point, by_rows;
    bool several;  // it gives several objectives
};

// A constraint function with its place in the layout.
struct ConstraintFunction {
    ConstraintFunction(const py::handle& function, std::size_t its_index, Source its_source);

    Function function;
    std::size_t index;
    Source source;
    bool is_guard;
};

// What the calls for one point gave.
struct Reply {
    py::object error;  // null unless a call failed
    Returned returned;
    std::vector<std::vector<double>> constraints;  // by function
    std::size_t made = 0;                          // how many of those were called
    bool withheld = false;
    double seconds = 0;
};

// The calls for one point, back to back so that they can share a cached simulation: the guards, the
// objective, and the other constraints. They are the same here and in a worker, on any thread.
class PointCalls {
  public:
    PointCalls(std::size_t dim, std::shared_ptr<Params> params, const py::object& objective,
               std::vector<ConstraintFunction> constraints);

    bool empty() const { return !objective_ && constraints_.empty(); }
    const std::vector<ConstraintFunction>& constraints() const { return constraints_; }

    // An error of the user's ends up in the reply; Ctrl-C is thrown.
    void operator()(const double* point, Reply& reply);

    // To and from (result, constraints, withheld, seconds), which can be pickled. The result is an
    // exception, what the objective returned, or None.
    py::tuple to_python(const Array& point);
    static Reply from_python(const py::tuple& sent);

  private:
    void make_calls(const double* point, Reply& reply);
    py::object call_at(const Function& function, const double* point);
    py::object convert(const Function& function, const char* how, py::handle returned,
                       const double* point);

    std::size_t dim_;
    std::optional<Function> objective_;
    std::vector<ConstraintFunction> constraints_;  // the guards first
    std::size_t guards_;
    PointArguments arguments_;
};

// The exception with its traceback. Throws again what is not a failure of the user's function.
py::object as_failure(py::error_already_set& error);

}  // namespace mscso::bindings
