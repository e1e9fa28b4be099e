#pragma once

#include "core/box.hpp"
#include "core/trials.hpp"

namespace mscso {

// How many digits the outputs have, as a program may print only a few.
class Precision {
  public:
    void note(const Box& box, const Trials& trials);
    // The best step for a forward difference, in widths of the box, or 0 if no digits are lost.
    double step() const { return step_; }
    void persist(StateFields fields, std::size_t dim);

  private:
    void note_constraints(const Box& box, const Trials& trials, std::size_t row);
    void choose_step();

    int objective_digits_ = 0;
    // By constraint: the most digits seen, and 1 once it has changed with continuous variables
    // alone.
    std::vector<int> digits_, varies_;
    std::vector<double> last_point_, last_constraints_;
    std::uint64_t noted_ = 0;
    double step_ = 0;
};

}  // namespace mscso
