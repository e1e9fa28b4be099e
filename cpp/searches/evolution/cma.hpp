#pragma once

#include <functional>
#include <memory>

#include "searches/schedule/search.hpp"

namespace mscso {

// One run of CMA-ES. It is made by a function so that its users need no vector types.
class Cma : public Search {
  public:
    using Search::Search;

    static std::size_t default_size(std::size_t dim) {
        return 4 + static_cast<std::size_t>(3 * std::log(static_cast<double>(dim)));
    }
    // A limit for restarts, which keeps a generation's memory modest.
    static std::size_t greatest_size(std::size_t dim) {
        return std::max(default_size(dim), std::min<std::size_t>(4096, 2'000'000 / dim));
    }
    static std::unique_ptr<Cma> make(const Box& box, Random random, std::size_t size);

    // `step` is in widths of the box.
    virtual void start_at(const double* point, double step) = 0;
    // From now on, to measure the noise, the second trial of each generation is a copy of the
    // first.
    virtual void repeat_first_point() = 0;
    // Lengthens the step, and keeps the search from ending for want of a new best.
    virtual void widen(double factor) = 0;
    // The position of its mean.
    virtual std::vector<double> centre() const = 0;

    // If set, it sees each generation's scores before the search does.
    std::function<void(Cma& search, const Score* scores, std::size_t count)> follower;
};

}  // namespace mscso
