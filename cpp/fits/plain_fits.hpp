#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace mscso {

class OutputFits;

// OutputFits on plain arrays and in the outputs' own units, for code that does without Eigen.
// Every table is a row for each point.
class PlainFits {
  public:
    using Numbers = std::vector<double>;

    // The first place is the origin. A place times `radius` is an offset in variables from 0 to 1,
    // and `rates` are those of a Frame.
    PlainFits(const Numbers& places, double radius, const Numbers& rates, const Numbers& outputs,
              const Numbers& residuals);
    PlainFits(const PlainFits&) = delete;
    PlainFits& operator=(const PlainFits&) = delete;
    ~PlainFits();

    std::size_t dim() const { return dim_; }
    std::size_t output_count() const;

    // For each place: the outputs, and with `errors` their standard deviations, noise included.
    Numbers predict(const Numbers& places, bool errors) const;
    // For each point after the first: the outputs, as all the others predict them.
    Numbers left_out() const;
    // At the origin, a row for each output and then some for the residuals. The latter have the
    // same products with each other as the residuals' own slopes.
    Numbers slopes() const;
    // For each output, and then summed over the residuals.
    Numbers slope_covariances() const;

  private:
    std::size_t dim_, count_;  // of the points
    std::unique_ptr<OutputFits> fits_;
};

}  // namespace mscso
