#pragma once

#include <cstddef>
#include <cstdint>

#include "core/outputs.hpp"

namespace mscso {

struct Evaluation {
    const double* const* rows;  // padded as in Rows
    std::size_t count;
    double* outcomes;
    std::size_t stride;   // from one outcome to the next
    std::uint64_t noise;  // the position of the first row in the run's stream of noise

    // It starts with the function's own `Outputs`.
    double* outcome(std::size_t row) const { return outcomes + row * stride; }
};

// A function that native code can evaluate, from several threads at once. A row's value never
// depends on the rows that come with it.
class Objective : public Interface {
  public:
    explicit Objective(std::size_t dim, Outputs outputs = {})
        : dim_(dim), outputs_(std::move(outputs)) {}

    std::size_t dim() const { return dim_; }
    const Outputs& outputs() const { return outputs_; }

    virtual void evaluate(const Evaluation& evaluation) const = 0;
    // If so, the clock is read before each point.
    virtual bool may_be_slow() const { return false; }

  private:
    std::size_t dim_;
    Outputs outputs_;
};

}  // namespace mscso
