#pragma once

#include <map>

#include "bindings/point_calls.hpp"
#include "core/loop.hpp"

namespace mscso::bindings {

// Takes a value for each trial, or a row of several objectives for each.
void write_values(Trials& trials, OutputLayout& layout, const Array& values);

// Puts trials through a problem's functions, native and Python, and writes their outcomes.
//
// The guards come first, then native code, the vectorized functions, and the calls for each point.
// The layout's last two sources are the inequalities and equalities that come with a value.
// `monitor` is a `Monitor` of _evaluation/monitor.py.
class Evaluator final : public Host {
  public:
    Evaluator(NativeFunctions native, std::size_t dim, const std::shared_ptr<Params>& params,
              const py::object& objective, const std::vector<ConstraintFunction>& constraints,
              py::object monitor);

    NativeFunctions& native() { return native_; }

    void watch(bool watching) { watching_ = watching; }

    bool has_calls() const override;
    bool is_watching() const override { return watching_; }
    void screen(Trials& trials, Span rows) override;
    void finish(Trials& trials, Span rows, double deadline, bool required) override;
    void unlocked(const std::function<void()>& work) override;
    bool interrupted() override;
    // Throws what a signal handler raised within `unlocked`.
    void raise_if_interrupted();

    // For a table outside the loop: all of the above, or all but the calls for each point.
    void evaluate(Trials& trials, bool with_point_calls);
    // Takes what those calls gave elsewhere.
    void enter(Trials& trials, std::size_t row, const Reply& reply);
    // Takes values that the user computed, with their own g and h by rows.
    void tell(Trials& trials, const Array& values, const std::optional<Array>& below,
              const std::optional<Array>& equal);

  private:
    void prepare(Trials& trials, Span rows);
    bool enter_plain(Trials& trials, std::size_t row, const Reply& reply);
    void call_batch(Trials& trials, const Function& function, const ConstraintFunction* constraint,
                    Span rows, TrialState state);
    void call_rows(Trials& trials, const Function& function, const ConstraintFunction* constraint,
                   const Indices& rows);
    void write_source(Trials& trials, std::size_t row, std::size_t source, const double* values,
                      std::size_t count);
    void write_value(Trials& trials, std::size_t row, double value);
    void expect_no_constraints(Trials& trials, std::size_t row);
    void write_result(Trials& trials, std::size_t row, const py::object& result);
    bool write_reply(Trials& trials, std::size_t row, const PointCalls& calls, const Reply& reply);
    void withhold(Trials& trials, std::size_t row);
    void fail(Trials& trials, std::size_t row, const py::object& error, double seconds);
    void complete(Trials& trials, std::size_t row, double seconds);

    NativeFunctions native_;
    OutputLayout& layout_;
    std::size_t told_;  // the source of the g that come with a value; that of the h follows
    std::optional<Function> batch_objective_;
    std::vector<ConstraintFunction> batch_constraints_;
    PointCalls early_guards_, point_calls_;
    py::object monitor_;
    bool watching_ = false, skipping_;

    // The version of the columns in which a plain number was last found to be a whole outcome.
    std::optional<std::size_t> plain_version_;
    Indices confirmed_;  // the sources, and `told_` for the objective, whose axes are known right
    std::map<std::size_t, py::object> outcomes_;  // of rows that are not complete yet
    double began_ = 0, shared_seconds_ = 0;       // a row's share of the calls made for all
    std::optional<py::error_already_set> signalled_;
    PyThreadState* unlocked_state_ = nullptr;
};

}  // namespace mscso::bindings
