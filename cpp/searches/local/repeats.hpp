#pragma once

#include <optional>

#include "searches/schedule/search.hpp"

namespace mscso {

// A point with the mean of its repeated outcomes.
struct Estimate {
    std::vector<double> point, constraints;
    double value, standard_error;
    std::uint64_t last_id;  // the id of its last trial
    double successes, failures;
    bool moved = false;  // without a success: whether some repeats were made at other points
};

// The best of many noisy values is mostly luck. So a few candidates race by their means, in rounds
// that halve them (Karnin, Koren and Somekh 2013). The winner is then evaluated afresh, as the
// values that made it win are biased.
class Repeats final : public Search {
  public:
    static constexpr std::size_t kMostCandidates = 16;

    Repeats(const Box& box, Random random, const Judge& judge, std::size_t least_batch);

    // Takes distinct points from the front of the list, as many as the evaluations can tell apart.
    // With `has_favourite`, the first is the method's own recommendation.
    void start(const std::vector<const double*>& points, bool has_favourite, double evaluations);
    // The estimate is null before there is a winner. Without a success, it has no value.
    std::optional<Estimate> estimate() const;

    void persist(StateFields fields) override;

  private:
    // The running moments of the value and then of each constraint (Welford 1962).
    struct Moments {
        double count = 0;
        std::vector<double> means, squares;
        double failures = 0;

        double error(std::size_t k) const {
            return count < 2 ? kNaN : std::sqrt(squares[k] / (count - 1) / count);
        }
    };

    void plan(double elapsed) override;
    void learn(const Score* scores) override;
    bool was_moved(std::size_t row) const;
    void note(Moments& moments, std::size_t row);
    void end_round();
    void open_round();
    std::array<double, 4> rank(std::size_t candidate) const;
    bool is_racing() const { return round_ < rounds_; }

    const Judge& judge_;
    std::size_t least_batch_;
    std::vector<Moments> moments_;    // by candidate, whose positions are in `kept_`
    std::vector<std::size_t> alive_;  // best first
    bool has_favourite_ = false;
    std::size_t round_ = 0, rounds_ = 0;
    double evaluations_ = 0, spent_ = 0;  // in all
    double due_ = 0, done_ = 0;           // in this round
    std::vector<double> last_point_;
    std::uint64_t last_id_ = 0;
};

}  // namespace mscso
