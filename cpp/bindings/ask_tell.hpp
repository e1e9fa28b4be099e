#pragma once

#include "bindings/evaluator.hpp"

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
    bool record(py::handle id, py::handle outcome);

  private:
    void hand_out(std::size_t count);
    bool has_functions() const { return evaluator_.has_calls() || !evaluator_.native().empty(); }
    py::object to_python(const Trials& trials, std::size_t row) const;

    Run& run_;
    Evaluator& evaluator_;
    std::shared_ptr<Params> params_;
    SlottedClass trial_class_;
    py::object to_result_;
    Trials given_;  // reused, to spare its memory's allocation
    Reply reply_;
    std::size_t asked_ = 0;
    std::size_t most_extras_ = 0;  // before the old ones are dropped
};

}  // namespace mscso::bindings
