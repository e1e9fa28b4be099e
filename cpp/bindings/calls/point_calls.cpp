#include "bindings/calls/point_calls.hpp"

#include "core/budget.hpp"

namespace mscso::bindings {

Function::Function(const py::handle& given)
    : described(py::reinterpret_borrow<py::object>(given)),
      fun(given.attr("fun")),
      args(given.attr("args")),
      per_point(given.attr("layout").cast<std::string>() == "point"),
      by_rows(given.attr("layout").cast<std::string>() == "rows"),
      several(given.attr("several").cast<bool>()) {}

ConstraintFunction::ConstraintFunction(const py::handle& its_function, std::size_t its_index,
                                       Source its_source)
    : function(its_function),
      index(its_index),
      source(std::move(its_source)),
      is_guard(source.has_guard()) {}

py::object as_failure(py::error_already_set& error) {
    if (!error.matches(PyExc_Exception) && !error.matches(PyExc_SystemExit)) throw std::move(error);
    if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
    return error.value();
}

PointCalls::PointCalls(std::size_t dim, std::shared_ptr<Params> params, const py::object& objective,
                       std::vector<ConstraintFunction> constraints)
    : dim_(dim), constraints_(std::move(constraints)), arguments_(dim, std::move(params)) {
    if (!objective.is_none()) objective_.emplace(objective);
    const auto others = std::stable_partition(constraints_.begin(), constraints_.end(),
                                              [](const auto& each) { return each.is_guard; });
    guards_ = static_cast<std::size_t>(others - constraints_.begin());
}

void PointCalls::operator()(const double* point, Reply& reply) {
    reply.error = py::object();
    reply.returned.values.clear();
    reply.constraints.resize(constraints_.size());
    reply.made = 0;
    reply.withheld = false;
    try {
        make_calls(point, reply);
    } catch (py::error_already_set& error) {
        reply.error = as_failure(error);
    }
}

MSCSO_PER_POINT void PointCalls::make_calls(const double* point, Reply& reply) {
    const auto call_constraints = [&](std::size_t until) {
        for (; reply.made < until; ++reply.made) {
            const ConstraintFunction& each = constraints_[reply.made];
            std::vector<double>& values = reply.constraints[reply.made];
            const py::object returned = call_at(each.function, point);
            if (!read_floats(returned, values)) {
                values = to_vector(convert(each.function, "to_vector", returned, point));
            }
            if (each.is_guard && !each.source.admits(values.data(), values.size())) {
                reply.withheld = true;
            }
        }
    };
    call_constraints(guards_);
    if (reply.withheld) return;
    if (objective_) {
        const Function& objective = *objective_;
        const py::object returned = call_at(objective, point);
        if (!reply.returned.read(returned, objective.several)) {
            require(reply.returned.read(convert(objective, "to_result", returned, point),
                                        objective.several),
                    "the objective's result is unreadable");
        }
    }
    call_constraints(constraints_.size());
}

MSCSO_PER_POINT py::object PointCalls::call_at(const Function& function, const double* point) {
    py::object argument = arguments_.take(point);
    py::object returned = call(function.fun, argument, function.args);
    arguments_.give_back(std::move(argument));
    return returned;
}

py::object PointCalls::convert(const Function& function, const char* how, py::handle returned,
                               const double* point) {
    return call(function.described.attr(how), returned, py::make_tuple(arguments_.take(point)));
}

py::tuple PointCalls::to_python(const Array& point) {
    require(size_of(point) == dim_, "wrong shape of the point");
    const double started = clock_seconds();
    Reply reply;
    (*this)(point.data(), reply);
    reply.constraints.resize(reply.made);
    const py::object result = reply.error                     ? reply.error
                              : reply.returned.values.empty() ? py::none()
                                                              : reply.returned.to_python();
    return py::make_tuple(result, reply.constraints, reply.withheld, clock_seconds() - started);
}

Reply PointCalls::from_python(const py::tuple& sent) {
    Reply reply;
    const py::object result = sent[0];
    if (PyExceptionInstance_Check(result.ptr())) {
        reply.error = result;
    } else if (!result.is_none()) {
        require(reply.returned.read(result, false) || reply.returned.read(result, true),
                "a worker's result is unreadable");
    }
    reply.constraints = sent[1].cast<std::vector<std::vector<double>>>();
    reply.made = reply.constraints.size();
    reply.withheld = sent[2].cast<bool>();
    reply.seconds = sent[3].cast<double>();
    return reply;
}

}  // namespace mscso::bindings
