#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/box.hpp"
#include "core/judge.hpp"
#include "core/ledger.hpp"
#include "core/population.hpp"
#include "core/table.hpp"

namespace mscso {

using Options = std::map<std::string, double>;

struct Setup {
    const Box& box;
    std::size_t agents;
    const Options& options;
    Random random;
    double expected_evaluations;  // a hint for sizing, never a limit
    // To be read from the first call on, not in a constructor.
    const Judge& judge;
    const Ledger& ledger;
    const TrialTable& table;
    const Trials& batch;  // within `accept`, it has the raw outputs
};

// The share of the run that is over when an iteration starts and when it ends: t/T and (t+1)/T.
struct Progress {
    double now = 0, next = 0;
    bool timed = false;  // whether the clock is ahead of the counted limits
    // How many points can be evaluated at once, and how many of those workers are free. The run
    // makes up a smaller batch with spares.
    std::size_t workers = 1, free = 1;
};

// Points to evaluate, made by agents that can work in parallel.
struct Batch {
    std::size_t agents = 0, points = 0;
    const double* const* rows = nullptr;
};

// A resumable state machine that proposes positions and is told their outcomes. It knows nothing of
// who evaluates them. The run evaluates the first population and calls `start`; then, for each
// batch, `plan`, `propose` and `accept`.
class Strategy : public Interface {
  public:
    explicit Strategy(const Setup& setup);

    // Uniform over the box, until the caller replaces some of it.
    Population& first_population() { return population_; }
    virtual const Population& population() const { return population_; }

    // The first point is the user's start. Returns whether it has moved the others in view of that.
    virtual bool take_start() { return false; }
    // Returns whether evaluating the first population counts as an iteration.
    virtual bool start() { return false; }
    // The serial preparation of the next batch.
    virtual void plan(const Progress& progress) = 0;
    virtual Batch batch() const = 0;
    // Fills these agents' rows of the batch, inside the box, and says which rows they are. It runs
    // on several threads at once, so it writes only to those agents' rows and streams.
    virtual Span propose(Span agents) = 0;
    // Takes the batch's scores, and returns whether that ends an iteration.
    virtual bool accept(const Score* scores) = 0;

    // Sees each trial's point and raw outcome before its score is told, whoever proposed it. Rows
    // that are not finished have neither.
    virtual void observe(const Trials& /*trials*/, const Score* /*scores*/) {}
    // Whether it has a use for the table's recent rows, which cost time to keep.
    virtual bool reads_table() const { return false; }
    // With `Abilities::waits`: takes a trial that ends after its batch, and says if it waited for
    // it.
    virtual bool claim(const Trials& /*one*/, const Score& /*score*/) { return false; }
    // Takes a position that it did not propose, at any time after `start`.
    virtual void adopt(const double* position, const Score& score);
    // The budget has changed, and with it the progress. `evaluations` follow the first population.
    virtual void reschedule(double /*before*/, double /*now*/, double /*evaluations*/) {}

    // Of the batch that was planned last, or 0 if there has been none.
    virtual std::size_t batch_points() const { return batch().points; }
    virtual std::size_t evaluations_per_iteration() const { return population_.size; }
    // If a batch has fewer, it counts only in part towards `patience`.
    virtual double evaluations_per_idle_iteration() const { return 0; }
    // Under noise, a position that it trusts more than any single outcome. Empty if it has none.
    virtual std::vector<double> recommendation() const { return {}; }
    // How far the present search is from its start (0) to its end (1); a restart resets it.
    virtual double maturity(const Progress& progress) const { return progress.now; }
    // Applies a changed ranking to every stored score.
    virtual void rerank(const Judge& judge);
    // Lists all state, including whatever `accept` needs of a proposed batch.
    virtual void persist(StateFields fields);

  protected:
    const Box& box_;
    Random random_;  // for the serial steps
    Population population_;
    Leader leader_;
};

// A default of NaN means that the algorithm chooses.
struct Option {
    std::string name;
    double fallback, least, most;
    bool is_switch = false;
};

// What a strategy can take. The run works around the rest, or refuses it by name.
struct Abilities {
    // It can go on when half of a batch is back. The rest rank last, and are adopted when they
    // come.
    bool partial_batches = false;
    // Its population is worth reporting. If not, the result holds the best points of the run.
    bool keeps_population = true;
    // It calls the host's code, and so needs the host's lock everywhere but in `propose`.
    bool calls_back = false;
    // If all variables are discrete, or some conditional, the run remembers every outcome and never
    // repeats a point.
    bool avoids_repeats = false;
    // A batch may close with any of its trials still out. It waits for those, and meanwhile plans
    // for the free workers only, or plans nothing.
    bool waits = false;
};

// What the registry knows of an algorithm.
struct Method {
    std::string name, summary;
    std::function<std::unique_ptr<Strategy>(const Setup&)> make;
    std::vector<Option> options{};
    std::size_t min_agents = 1;
    // Null for the paper's algorithms, which default to 30 agents and count in iterations.
    std::size_t (*default_agents)(std::size_t dim, double expected_evaluations) = nullptr;
    // Raised whenever the method proposes other points, or its stored state changes.
    int revision = 1;
    Abilities abilities{};
};

template <class Concrete>
std::unique_ptr<Strategy> make(const Setup& setup) {
    return std::make_unique<Concrete>(setup);
}

}  // namespace mscso
