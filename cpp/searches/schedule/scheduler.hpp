#pragma once

#include "searches/schedule/assignment.hpp"

namespace mscso {

// What it takes to make a search again from a checkpoint.
struct Shape {
    std::size_t size = 0;
    bool is_alternative = false;  // the second of two kinds of search that do one job
};

// A succession of searches.
struct Lane {
    explicit Lane(std::size_t dim) : work(dim), start(dim) {}

    Assignment work;
    Shape shape;
    double begins = 0, ends = kInfinity;  // of the search, as the run's progress
    Span sent{0, 0};                      // its rows in the run's open batch

    std::size_t stage = 0;  // of the method's plan
    Leader start;           // what one search leaves for the next to start from
};

// A method that is made of searches. Those of the main lane run one after another, and get all the
// workers that they can use. Workers that are left go to helpers: lanes that start when there is
// room, and end when the method has no further search for them. Each batch is an iteration.
class Scheduler : public Strategy {
  public:
    static constexpr std::size_t kLeastSize = 4;  // of a shape

    // Only a method that `waits`, as in Abilities, can have helpers.
    explicit Scheduler(const Setup& setup, bool waits = false);

    void plan(const Progress& progress) override;
    Batch batch() const final;
    std::size_t batch_points() const final;
    Span propose(Span agents) final;
    bool accept(const Score* scores) override;
    bool claim(const Trials& one, const Score& score) final;
    void adopt(const double* position, const Score& score) final;
    void reschedule(double before, double now, double evaluations) final;

    const Population& population() const final;
    double maturity(const Progress& progress) const final;
    void rerank(const Judge& judge) final;
    void persist(StateFields fields) override;

  protected:
    // Calls `launch`, and may set the lane's `ends`. It may return false instead, but not for the
    // main lane. A new lane has no search.
    virtual bool start_next(Lane& lane, const Progress& progress) = 0;
    // The kind of search that the lane runs, to be started or filled from a checkpoint.
    virtual std::unique_ptr<Search> blank_search(const Lane& lane, Random random) = 0;
    virtual bool is_spent(const Search& search) const { return search.finished(); }
    // The budget has been raised. The main lane had `ends`, as a share of the earlier budget.
    virtual void note_more_budget(Lane& /*main*/, double /*ends*/) {}

    Search& launch(Lane& lane, Shape shape);
    bool is_main(const Lane& lane) const { return &lane == &main_; }
    // This is null before the first search.
    const Search* main_search() const { return main_.work.search.get(); }

    // Both counts are measured where they can be, as a limit on time or iterations does not say how
    // many evaluations there will be.
    double evaluations_left(const Progress& progress, double expected) const;
    double planned_evaluations(const Progress& progress, double expected) const {
        return progress.timed ? std::min(evaluations_left(progress, expected), expected) : expected;
    }

    double evaluations_ = 0;  // since the first population

  private:
    bool get_ready(Lane& lane, const Progress& progress);
    void send(Lane& lane, std::size_t wanted, std::size_t most, const Progress& progress);
    void plan_helpers(std::size_t room, const Progress& progress);
    std::size_t take_stream(Lane& lane, Span rows, const Score* scores);
    void note_news(const Lane& lane);
    void persist_lane(Lane& lane, StateFields fields);
    template <class Visit>
    void each_lane(Visit visit);

    const Trials& evaluated_;
    bool waits_;
    Lane main_;
    std::vector<std::unique_ptr<Lane>> helpers_;
    std::vector<const double*> rows_;  // of a batch that helpers have a part in; else empty
    bool has_news_ = false;            // a search has heard of its batch since the last iteration
};

}  // namespace mscso
