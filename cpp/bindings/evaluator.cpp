#include "bindings/evaluator.hpp"

namespace mscso::bindings {
namespace {

bool takes_points(const py::object& objective) {
    return !objective.is_none() && Function(objective).per_point;
}

template <class Test>
std::vector<ConstraintFunction> those(const std::vector<ConstraintFunction>& all, Test test) {
    std::vector<ConstraintFunction> chosen;
    std::copy_if(all.begin(), all.end(), std::back_inserter(chosen), test);
    return chosen;
}

// A guard is called ahead of the rest, unless it can be called together with the objective.
bool is_early(const ConstraintFunction& each, const py::object& objective) {
    return each.is_guard && !(each.function.per_point && takes_points(objective));
}

// As with constraints, nothing but NaN is a failure, whatever the number of values.
void write_objectives(Trials& trials, OutputLayout& layout, std::size_t row, const double* values,
                      std::size_t count) {
    if (count > 0 && std::all_of(values, values + count, [](double v) { return std::isnan(v); })) {
        return trials.set_value_only(row, kNaN);
    }
    require(count > 0, "the objective gave no values");
    layout.expect_objectives(count);
    trials.conform(layout.outputs());
    std::copy_n(values, count, trials.objectives(row));
    trials.values()[row] = leading_value(values, count);
}

}  // namespace

void write_values(Trials& trials, OutputLayout& layout, const Array& values) {
    const bool several = values.ndim() == 2;
    require(
        (several ? extent(values, 0) : static_cast<std::size_t>(values.size())) == trials.size(),
        "wrong number of values");
    trials.conform(layout.outputs());
    for (std::size_t row = 0; row < trials.size(); ++row) {
        if (several) {
            const std::size_t count = extent(values, 1);
            write_objectives(trials, layout, row, values.data() + row * count, count);
        } else {
            trials.set_value_only(row, values.data()[row]);
        }
    }
}

Evaluator::Evaluator(NativeFunctions native, std::size_t dim, const std::shared_ptr<Params>& params,
                     const py::object& objective,
                     const std::vector<ConstraintFunction>& constraints, py::object monitor)
    : native_(std::move(native)),
      layout_(*native_.layout),
      told_(layout_.sources().size() - 2),
      batch_constraints_(those(constraints, [](const auto& c) { return !c.function.per_point; })),
      early_guards_(
          dim, params, py::none(),
          those(constraints,
                [&](const auto& c) { return c.function.per_point && is_early(c, objective); })),
      point_calls_(
          dim, params, takes_points(objective) ? objective : py::none(),
          those(constraints,
                [&](const auto& c) { return c.function.per_point && !is_early(c, objective); })),
      monitor_(std::move(monitor)),
      skipping_(monitor_.attr("skipping").cast<bool>()) {
    if (!objective.is_none() && !takes_points(objective)) batch_objective_.emplace(objective);
    for (const auto& each : native_.constraints) native_.screens.push_back(each.source);
    for (const auto& each : constraints) {
        if (is_early(each, objective)) native_.screens.push_back(each.index);
    }
}

bool Evaluator::has_calls() const {
    return watching_ || batch_objective_ || !batch_constraints_.empty() || !early_guards_.empty() ||
           !point_calls_.empty();
}

void Evaluator::screen(Trials& trials, Span rows) {
    if (watching_) began_ = clock_seconds();
    if (!layout_.has_guards()) return;
    for (const ConstraintFunction& each : batch_constraints_) {
        if (each.is_guard) call_batch(trials, each.function, &each, rows, TrialState::kWaiting);
    }
    Reply reply;
    for (std::size_t row = rows.first; !early_guards_.empty() && row < rows.last; ++row) {
        if (trials.states()[row] != TrialState::kWaiting) continue;
        early_guards_(trials.point(row), reply);
        write_reply(trials, row, early_guards_, reply);
    }
}

// All that follows native code, up to the calls for each point.
void Evaluator::prepare(Trials& trials, Span rows) {
    shared_seconds_ = 0;
    for (std::size_t row = rows.first; layout_.has_guards() && row < rows.last; ++row) {
        if (trials.states()[row] == TrialState::kUnderWay &&
            !layout_.admits(trials.constraints(row), native_.screens)) {
            withhold(trials, row);
        }
    }
    if (batch_objective_)
        call_batch(trials, *batch_objective_, nullptr, rows, TrialState::kUnderWay);
    for (const ConstraintFunction& each : batch_constraints_) {
        if (!each.is_guard) call_batch(trials, each.function, &each, rows, TrialState::kUnderWay);
    }
    if (watching_) {
        shared_seconds_ = (clock_seconds() - began_) / static_cast<double>(rows.last - rows.first);
    }
    for (std::size_t row = rows.first; point_calls_.empty() && row < rows.last; ++row) {
        if (trials.states()[row] == TrialState::kUnderWay) complete(trials, row, 0);
    }
}

void Evaluator::finish(Trials& trials, Span rows, double deadline, bool required) {
    prepare(trials, rows);
    if (point_calls_.empty()) return;
    const bool timed = watching_ || deadline < kInfinity;
    Reply reply;
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (trials.states()[row] != TrialState::kUnderWay) continue;
        const double started = timed ? clock_seconds() : 0;
        if (started >= deadline && !required) return;
        required = false;
        point_calls_(trials.point(row), reply);
        if (watching_) reply.seconds = clock_seconds() - started;
        if (!watching_ && enter_plain(trials, row, reply)) continue;
        enter(trials, row, reply);
    }
}

// The usual reply, at the least cost: finite numbers, in columns that are settled.
inline bool Evaluator::enter_plain(Trials& trials, std::size_t row, const Reply& reply) {
    if (!reply.result || !is_float(reply.result) || !outcomes_.empty()) return false;
    const double value = PyFloat_AS_DOUBLE(reply.result.ptr());
    if (!std::isfinite(value) || trials.outputs().version != plain_version_ ||
        layout_.outputs().version != plain_version_)
        return false;
    for (std::size_t k = 0; k < reply.made; ++k) {
        const std::vector<double>& values = reply.constraints[k];
        const std::size_t source = point_calls_.constraints()[k].index;
        const Source& known = layout_.sources()[source];
        if (!known.known || values.size() != known.width) return false;
        layout_.standardise(source, values.data(), trials.constraints(row));
    }
    trials.values()[row] = value;
    trials.states()[row] = TrialState::kEvaluated;
    return true;
}

void Evaluator::evaluate(Trials& trials, bool with_point_calls) {
    const Span all{0, trials.size()};
    trials.conform(layout_.outputs());
    screen(trials, all);
    const auto native_part = [&] { native_.evaluate(trials, all, TrialState::kUnderWay); };
    native_.objective || native_.may_be_slow() ? unlocked(native_part) : native_part();
    with_point_calls ? finish(trials, all, kInfinity, false) : prepare(trials, all);
}

void Evaluator::enter(Trials& trials, std::size_t row, const Reply& reply) {
    trials.conform(layout_.outputs());
    if (!write_reply(trials, row, point_calls_, reply)) return;
    if (reply.withheld) return withhold(trials, row);
    if (reply.result) write_result(trials, row, reply.result);
    complete(trials, row, reply.seconds);
}

// Returns false if the trial failed.
bool Evaluator::write_reply(Trials& trials, std::size_t row, const PointCalls& calls,
                            const Reply& reply) {
    if (reply.result && PyExceptionInstance_Check(reply.result.ptr())) {
        fail(trials, row, reply.result, reply.seconds);
        return false;
    }
    require(reply.made <= calls.constraints().size(), "too many constraints in a reply");
    for (std::size_t k = 0; k < reply.made; ++k) {
        const std::vector<double>& values = reply.constraints[k];
        write_source(trials, row, calls.constraints()[k].index, values.data(), values.size());
    }
    return true;
}

// Nothing but NaN is how a function says that it failed, whatever its number of values.
void Evaluator::write_source(Trials& trials, std::size_t row, std::size_t source,
                             const double* values, std::size_t count) {
    const bool failed =
        count > 0 && std::all_of(values, values + count, [](double v) { return std::isnan(v); });
    if (!failed || (count > 1 && !layout_.sources()[source].known)) {
        layout_.expect(source, count);
        trials.conform(layout_.outputs());
    }
    layout_.standardise(source, failed ? nullptr : values, trials.constraints(row));
}

void Evaluator::write_value(Trials& trials, std::size_t row, double value) {
    trials.set_value_only(row, value);
    expect_no_constraints(trials, row);
}

// Plain numbers have no constraints with them, unless they stand for a failure.
void Evaluator::expect_no_constraints(Trials& trials, std::size_t row) {
    const double value = trials.values()[row];
    for (const std::size_t source : {told_, told_ + 1}) {
        if (std::isfinite(value)) {
            layout_.expect(source, 0);
        } else {
            layout_.standardise(source, nullptr, trials.constraints(row));
        }
    }
    trials.conform(layout_.outputs());
    if (std::isfinite(value) && layout_.outputs().objectives == 0)
        plain_version_ = layout_.outputs().version;
}

void Evaluator::write_result(Trials& trials, std::size_t row, const py::object& result) {
    if (is_float(result)) return write_value(trials, row, PyFloat_AS_DOUBLE(result.ptr()));
    std::vector<double> objectives;
    if (read_floats(result, objectives)) {
        write_objectives(trials, layout_, row, objectives.data(), objectives.size());
        return expect_no_constraints(trials, row);
    }
    const py::tuple parts = call(monitor_.attr("unpack"), result, py::tuple());
    if (PyList_Check(parts[0].ptr()) && read_floats(parts[0], objectives)) {
        write_objectives(trials, layout_, row, objectives.data(), objectives.size());
    } else {
        trials.set_value_only(row, parts[0].cast<double>());
    }
    const double value = trials.values()[row];
    for (const std::size_t k : {0U, 1U}) {
        auto values = parts[k + 1].cast<std::vector<double>>();
        if (values.empty() && !std::isfinite(value)) values.push_back(kNaN);
        write_source(trials, row, told_ + k, values.data(), values.size());
    }
    outcomes_[row] = result;
}

void Evaluator::tell(Trials& trials, const Array& values, const std::optional<Array>& below,
                     const std::optional<Array>& equal) {
    write_values(trials, layout_, values);
    std::size_t source = told_;
    for (const std::optional<Array>* given : {&below, &equal}) {
        const Array* table = given->has_value() ? &**given : nullptr;
        require(table == nullptr || (table->ndim() == 2 && extent(*table, 0) == trials.size()),
                "wrong shape of values");
        const std::size_t width = table != nullptr ? extent(*table, 1) : 0;
        layout_.expect(source, width);
        trials.conform(layout_.outputs());
        for (std::size_t row = 0; width > 0 && row < trials.size(); ++row) {
            layout_.standardise(source, table->data() + row * width, trials.constraints(row));
        }
        ++source;
    }
    std::fill_n(trials.states(), trials.size(), TrialState::kEvaluated);
}

void Evaluator::call_batch(Trials& trials, const Function& function,
                           const ConstraintFunction* constraint, Span rows, TrialState state) {
    Indices chosen;
    chosen.reserve(rows.last - rows.first);
    for (std::size_t row = rows.first; row < rows.last; ++row) {
        if (trials.states()[row] == state) chosen.push_back(row);
    }
    if (chosen.empty()) return;
    // On a square array a function that works along the wrong axis would go unseen.
    const std::size_t source = constraint != nullptr ? constraint->index : told_;
    if (std::find(confirmed_.begin(), confirmed_.end(), source) == confirmed_.end()) {
        confirmed_.push_back(source);
        if (chosen.size() == trials.dim() && chosen.size() > 1) {
            call_rows(trials, function, constraint, {chosen.begin(), chosen.end() - 1});
            chosen = {chosen.back()};
        }
    }
    call_rows(trials, function, constraint, chosen);
}

void Evaluator::call_rows(Trials& trials, const Function& function,
                          const ConstraintFunction* constraint, const Indices& rows) {
    const std::size_t count = rows.size();
    std::vector<const double*> points(count);
    for (std::size_t i = 0; i < count; ++i) points[i] = trials.point(rows[i]);
    std::vector<double> numbers;
    py::object converted;
    try {
        const py::object returned =
            call(function.fun, new_table(points, trials.dim(), function.by_rows), function.args);
        if (function.several || !read_floats(returned, numbers) || numbers.size() != count) {
            converted = call(function.described.attr("to_table"), returned,
                             py::make_tuple(count, trials.dim()));
        }
    } catch (py::error_already_set& error) {
        const py::object failure = as_failure(error);
        if (count == 1) return fail(trials, rows[0], failure, 0);
        if (!skipping_) {  // this raises it
            call(monitor_.attr("on_error"), failure,
                 py::make_tuple(new_table(points, trials.dim(), true)));
        }
        // Only single calls can show which of the points failed.
        for (const std::size_t row : rows) call_rows(trials, function, constraint, {row});
        return;
    }
    if (converted && py::isinstance<py::list>(converted)) {
        for (std::size_t i = 0; i < count; ++i)
            write_result(trials, rows[i], py::list(converted)[i]);
        return;
    }
    if (converted) numbers = to_vector(converted);
    const std::size_t width = numbers.size() / count;
    for (std::size_t i = 0; i < count; ++i) {
        if (function.several) {
            write_objectives(trials, layout_, rows[i], numbers.data() + i * width, width);
            expect_no_constraints(trials, rows[i]);
        } else if (constraint == nullptr) {
            write_value(trials, rows[i], numbers[i]);
        } else {
            write_source(trials, rows[i], constraint->index, numbers.data() + i * width, width);
        }
    }
}

void Evaluator::withhold(Trials& trials, std::size_t row) {
    const auto forget = [&](const std::vector<ConstraintFunction>& functions, bool guards_too) {
        for (const ConstraintFunction& each : functions) {
            if (!each.is_guard || guards_too) {
                layout_.standardise(each.index, nullptr, trials.constraints(row));
            }
        }
    };
    const bool screened_out = !layout_.admits(trials.constraints(row), native_.screens);
    forget(point_calls_.constraints(), screened_out);
    forget(batch_constraints_, false);
    write_value(trials, row, native_.withheld_value);
    outcomes_[row] = py::str("withheld");
    complete(trials, row, 0);
}

void Evaluator::fail(Trials& trials, std::size_t row, const py::object& error, double seconds) {
    call(monitor_.attr("on_error"), error,
         py::make_tuple(Array(static_cast<py::ssize_t>(trials.dim()), trials.point(row))));
    trials.fail(row);
    outcomes_[row] = error;
    complete(trials, row, seconds);
}

void Evaluator::complete(Trials& trials, std::size_t row, double seconds) {
    TrialState& state = trials.states()[row];
    if (state != TrialState::kFailed) state = TrialState::kEvaluated;
    if (!watching_ && outcomes_.empty()) return;
    const auto details = outcomes_.extract(row);
    if (!watching_ && details.empty()) return;
    call(monitor_.attr("on_trial"), py::cast(&trials, py::return_value_policy::reference),
         py::make_tuple(row, seconds + shared_seconds_,
                        details.empty() ? py::none() : details.mapped()));
}

void Evaluator::unlocked(const std::function<void()>& work) { without_lock(unlocked_state_, work); }

bool Evaluator::interrupted() {
    lock(unlocked_state_);
    if (PyErr_CheckSignals() != 0) signalled_.emplace();
    unlocked_state_ = PyEval_SaveThread();
    return signalled_.has_value();
}

void Evaluator::raise_if_interrupted() {
    if (auto error = std::exchange(signalled_, std::nullopt)) throw std::move(*error);
}

}  // namespace mscso::bindings
