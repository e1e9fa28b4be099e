#pragma once

#include <atomic>
#include <functional>

#include "core/errands.hpp"
#include "core/governor.hpp"
#include "core/native_functions.hpp"
#include "core/run.hpp"

namespace mscso {

// Native code that stands in for a host's calls on most points. Only `finish` needs the host's
// lock.
class Replay : public Interface {
  public:
    // So many numbers take about 0.1 ms, beside which reading the clock for each point is cheap.
    static constexpr std::size_t kLongWork = 200'000;

    virtual void open(const Trials& batch) = 0;
    // On the rows under way, from several threads at once. They stay under way.
    virtual void evaluate(Trials& batch, Span rows) = 0;
    // Ends those rows, unless any needs the host to finish it.
    virtual bool accept(Trials& batch, Span rows) = 0;
    // These take the place of the host's.
    virtual bool has_calls() const = 0;
    virtual void finish(Trials& batch, Span rows, double deadline) = 0;

    // Roughly how many numbers it computes for a point.
    virtual std::size_t work() const = 0;
    // If so, the loop returns, and another must take the batch on.
    virtual bool is_abandoned() const = 0;
};

// The part of an evaluation that must stay on the calling thread, and that thread's lock.
class Host : public Interface {
  public:
    virtual bool has_calls() const = 0;
    // Whether each outcome must be reported before more are begun.
    virtual bool is_watching() const = 0;
    // The calls that come before the native ones, on the waiting rows.
    virtual void screen(Trials& trials, Span rows) = 0;
    // The remaining calls, on the rows under way. None begins after the deadline, but for the first
    // if `required`.
    virtual void finish(Trials& trials, Span rows, double deadline, bool required) = 0;

    virtual void unlocked(const std::function<void()>& work) = 0;
    // Asked now and then within `unlocked`, on the calling thread.
    virtual bool interrupted() = 0;
    // Takes the lock back for a while, likewise.
    virtual void locked(const std::function<void()>& work) = 0;
};

// The one loop over batches in this process, with OpenMP over agents for native functions.
class Loop {
  public:
    // With `fixed` it uses exactly `threads`; otherwise up to that many, where they pay.
    Loop(Run& run, const NativeFunctions& native, Host& host, int threads, bool fixed,
         Replay* replay = nullptr);

    // Returns when the run ends, after the batch in which `seconds` have passed, or, if asked, when
    // an iteration ends.
    void advance(double seconds, bool one_iteration);

  private:
    bool run_batches(int team, double pause_at, bool one_iteration);
    bool run_batch(int team);
    void on_new_thread(const std::function<void()>& work);
    void finish_replayed(int team);
    void finish_with_host(Span rows);
    void evaluate_with_host(int team);
    void evaluate_natively(int team, Span agents);
    void evaluate_agents(Span agents, bool on_caller);
    void replay_rows(Span rows, bool on_caller);
    bool must_halt(std::size_t row, bool on_caller);
    void poll(double now);

    Run& run_;
    const NativeFunctions& native_;
    Host& host_;
    Replay* replay_;
    bool hosted_, slow_;
    Governor governor_;
    std::size_t chunk_;  // agents whose rows stay in the cache from their move to their evaluation
    bool backwards_ = false;
    double next_poll_ = 0;
    Errands errands_;  // from the thread that leads a team
    std::atomic<Status> halt_{Status::kRunning};
};

}  // namespace mscso
