#pragma once

#include "searches/local/line.hpp"
#include "searches/schedule/search.hpp"

namespace mscso {

// Searches the whole range of each variable in turn, with the others held at the best point: an
// even grid, then parabolas through its lowest dips. One sweep solves a separable problem.
class Scan final : public Search {
  public:
    static constexpr std::size_t kDips = 4, kRefinements = 3;

    Scan(const Box& box, Random random, std::size_t grid) : Search(box, random, 1, grid) {}

    void start_at(const Leader& start) { best_.take(start.point(), start.score); }

    void plan(double elapsed) override;
    void persist(StateFields fields) override;

  private:
    void learn(const Score* scores) override;
    void plan_grid();
    std::vector<std::size_t> dips() const;
    void add_trial(double fraction);

    std::size_t axis_ = 0, round_ = 0;
    bool feasible_ = true;
    Line line_;
};

}  // namespace mscso
