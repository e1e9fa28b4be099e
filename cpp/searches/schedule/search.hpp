// Searches have a start and an end. lshade, cmaes, auto and the finish of a run are made of them.
#pragma once

#include "core/strategy.hpp"

namespace mscso {

// Its cycle is `ask`, `propose`, `accept`. A search owns all its rows and
// generators, and its constructor only allocates, so that a checkpoint can rebuild it.
class Search : public Interface {
  public:
    Search(const Box& box, Random random, std::size_t kept, std::size_t trials)
        : box_(box),
          random_(random),
          kept_(kept, box.dim()),
          trials_(trials, box.dim()),
          best_(box.dim()) {}

    // Plans a batch for this many workers. It has as many points as the search has a use for, which
    // may be more or fewer. `elapsed` is the share of the search's own budget that is spent.
    void ask(std::size_t points, double elapsed) {
        wanted_ = points;
        plan(elapsed);
    }
    virtual Batch batch() const { return {count_, count_, trials_.data()}; }
    // A search whose points are cheap to make does so in `plan`.
    virtual void propose(Span /*agents*/) {}
    // The trials begin with its batch.
    void accept(const Score* scores, const Trials& evaluated);
    // Takes a position that it did not propose, if it has a use for one.
    virtual void adopt(const double* /*position*/, const Score& /*score*/) {}

    // Whether it learns from the table alone. It can then be asked again while its trials are out,
    // for the free workers only, and may give no point. It adopts its own trials as they end.
    virtual bool streams() const { return false; }

    // Under noise, it may recommend a position that it trusts more than any single outcome.
    virtual std::vector<double> recommendation() const { return {}; }

    bool finished() const { return finished_; }
    virtual bool takes_differences() const { return false; }
    // Whether it ended at what its model takes for a minimum, as on a smooth problem.
    virtual bool is_solved() const { return false; }
    const Leader& best() const { return best_; }
    // This is null unless it holds a population of evaluated points.
    virtual const Population* population() const { return nullptr; }
    // How much the cost still varies, or infinity if that is unknown.
    double spread() const { return spread_; }
    double widest_spread() const { return widest_spread_; }
    // How far the slack of the equalities may be tightened, from 0 to 1.
    double maturity() const { return maturity_; }

    virtual void rerank(const Judge& judge);
    virtual void persist(StateFields fields);

  protected:
    // Costs this close, for their size, differ by rounding alone.
    static constexpr double kRounding = 1e-14;

    virtual void plan(double elapsed) = 0;
    virtual void learn(const Score* scores) = 0;
    // Sets `spread_` from a good score and a worse one.
    void measure_spread(const Score& good, const Score& worse);
    bool values_have_converged() const;

    const Box& box_;
    Random random_;
    Population kept_;
    Rows trials_;
    std::size_t count_ = 1;  // of trials in this batch
    std::size_t wanted_ = 1;
    const Trials* evaluated_ = nullptr;  // within `learn`
    Leader best_;
    bool finished_ = false;
    double spread_ = kInfinity, widest_spread_ = 0, maturity_ = 1;
};

}  // namespace mscso
