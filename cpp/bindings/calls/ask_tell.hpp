#pragma once

#include "bindings/calls/evaluator.hpp"
#include "searches/local/finish.hpp"

namespace mscso::bindings {

// A run whose trials the user evaluates: the work of `Optimizer`, in _api/optimizer.py.
class AskTell {
  public:
    // `to_result` brings an unusual outcome to a form that can be read, or says what is wrong.
    AskTell(Run& run, Evaluator& evaluator, std::shared_ptr<Params> params, py::object trial_class,
            py::object to_result);

    // The points of all that is out, with the rest of the batch.
    py::object ask();
    // Outcomes for all of those, with the user's own g and h.
    void tell(const Array& values, const std::optional<Array>& below,
              const std::optional<Array>& equal);
    // How many points `tell` needs.
    std::size_t asked() const { return asked_ > 0 ? asked_ : run_.outstanding().size(); }

    py::list propose(std::size_t count);
    py::list pending() const;
    // Returns false, and does nothing, unless `id` is the plain int of a trial that is out.
    // With `moved_to`, that is where it was evaluated.
    bool record(py::handle id, py::handle outcome, const Array* moved_to = nullptr);

    // From now on its trials are those of the finish.
    void follow(Finish& finish) { finish_ = &finish; }
    void log_to(LogRows& log) { log_ = &log; }

  private:
    void hand_out(std::size_t count);
    void take(Trials& trials);
    void write_rows(const Trials& trials, Span rows, const char* status = nullptr);
    bool has_functions() const { return evaluator_.has_calls() || !evaluator_.native().empty(); }
    py::object to_python(const Trials& trials, std::size_t row) const;

    Run& run_;
    Evaluator& evaluator_;
    std::shared_ptr<Params> params_;
    SlottedClass trial_class_;
    py::object to_result_;
    Finish* finish_ = nullptr;
    LogRows* log_ = nullptr;
    Trials given_;  // reused, to spare its memory's allocation
    Reply reply_;
    std::size_t asked_ = 0;
    std::size_t most_extras_ = 0;  // before the old ones are dropped
};

}  // namespace mscso::bindings
