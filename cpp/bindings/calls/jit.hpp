#pragma once

#include "bindings/calls/evaluator.hpp"
#include "tape/branch.hpp"
#include "tape/recording/recorder.hpp"

namespace mscso::bindings {

using Cells = ArrayOf<std::int64_t>;

inline TapeRecorder::Cells cells_of(const Cells& cells) { return {cells.data(), size_of(cells)}; }

// An evaluator whose calls for each point are replaced by tapes, for `jit=True`. To run a
// point on a tape is to *replay* it.
//
// Python still gets the points that are on no kept path, or that leave the range of a function.
// It also gets every point that would be the best so far, so the answer has the function's own
// numbers. What it does depends on the order of the rows alone, and so not on the threads.
class Jit final : public Replay {
  public:
    Jit(Run& run, Evaluator& evaluator, py::object tracer);
    ~Jit() override { Tape::release_memory(); }

    Evaluator& evaluator() { return evaluator_; }
    std::uint64_t replayed() const { return replayed_; }
    bool has_replayed(std::uint64_t id) const {
        return id < replayed_ids_.size() && replayed_ids_[id];
    }
    // To be called after any Python of the user's.
    void drop_tapes_if_stale();

    bool has_calls() const override {
        return evaluator_.has_other_calls() || evaluator_.layout().has_guards();
    }
    void finish(Trials& trials, Span rows, double deadline) override;

    void open(const Trials& batch) override;
    void evaluate(Trials& batch, Span rows) override;
    bool accept(Trials& batch, Span rows) override;
    std::size_t work() const override { return work_; }
    bool is_abandoned() const override { return is_abandoned_; }

  private:
    bool is_replayed(const Trials& batch, std::size_t row) const {
        return batch.states()[row] == TrialState::kUnderWay && endings_[row].exit == kAtTheEnd;
    }
    // Where a `keep_feasible` constraint fails, it is for Python to withhold the objective.
    bool keeps_feasible(const Trials& batch, std::size_t row) const {
        const OutputLayout& layout = evaluator_.layout();
        return !layout.has_guards() || layout.admits(batch.constraints(row));
    }
    bool must_stop();
    template <class Test>
    void run_tapes(Trials& batch, Span rows, Branch& from, Test is_wanted);
    bool try_tapes(Trials& batch, Span rows);
    bool should_trace(Branch& branch) const;
    bool trace(Trials& batch, std::size_t row, Branch& branch);
    std::optional<Tape> assemble(const py::object& recording, const Outputs& outputs);
    void score(Trials& batch, Span rows);
    std::optional<std::size_t> challenger(const Trials& batch, Span rows) const;
    void end_replayed(Trials& batch, Span rows);
    void confirm(Trials& batch, std::size_t row);
    void audit(Trials& batch, std::size_t row);
    void count_replayed(const Trials& batch, Span rows);
    void read_the_best();
    void compare(const Trials& batch, std::size_t row, const double* taped, const double* own);
    void drop_tapes();
    template <class... Arguments>
    py::object ask_tracer(const char* method, const Arguments&... arguments);

    Run& run_;
    Evaluator& evaluator_;
    py::object tracer_;  // of _tracing/tracer.py
    Branch root_;
    std::size_t version_ = 0;  // of the columns that the tapes fill
    std::size_t path_count_ = 0, kept_numbers_ = 0, work_ = 0;
    double largest_cancelled_ = 0;  // on any path
    std::uint64_t replayed_ = 0, called_ = 0;
    std::uint64_t next_audit_ = 0;    // a count of replays
    std::vector<bool> replayed_ids_;  // only with several objectives
    double deadline_ = kInfinity;
    bool is_abandoned_;

    // Of the open batch, by row.
    std::vector<Branch::Ending> endings_;
    std::vector<Score> scores_;
    std::vector<std::size_t> scored_;
    struct Best {
        Score score;
        std::uint64_t id = 0;
    };
    Best confirmed_best_;  // the best trial that has Python's numbers
};

}  // namespace mscso::bindings
