#pragma once

#include "core/run.hpp"
#include "searches/local/repeats.hpp"
#include "searches/schedule/assignment.hpp"

namespace mscso {

// Runs one search after the method has ended, on the part of the budget that was kept back. Its
// trials belong to no batch of the run, so the method can go on if the budget is raised.
class Finish {
  public:
    // `limits` are those of the whole run. With `repeats` the search is the race of noisy
    // candidates, with that many evaluations, and else the polish.
    Finish(Run& run, const Limits& limits, std::optional<double> repeats);

    // Gives up to `count` trials: none while some are out, or once it is over.
    Trials hand_out(std::size_t count);
    // Tells the run, and the search if it waits for the trial. Returns false unless that is out.
    bool record(Trials& trials, std::size_t row);
    // Does the same for an outcome that was paid for after the checkpoint, if it is asked for
    // again.
    bool restore(Trials& one);
    bool is_over() const;

    // The winner of the repeats, as far as they have come.
    std::optional<Estimate> estimate();

    void persist(StateFields fields);

  private:
    bool is_waiting() const { return !work_.answers().all_are_finished(); }
    Trials next_trials(std::size_t count);
    void start_polish();
    void start_repeats(double evaluations);

    Run& run_;
    Limits limits_;
    double began_;  // in the run's seconds
    Assignment work_;
    Repeats* repeats_ = nullptr;
    bool must_resend_ = false;  // its trials were out when a checkpoint was written
    bool has_strayed_ = false;  // from the trials that are being restored
};

}  // namespace mscso
