#pragma once

#include "searches/front/known_front.hpp"

namespace mscso {

// How well the models of a front have kept their promises, and so how far they are believed.
class FrontTrust {
  public:
    // What a trial under way is expected to give.
    struct Promise {
        std::uint64_t point;  // its hash
        double gain;
        Vector costs;
    };
    std::vector<Promise> promises;

    // The share of their full length that steps may have.
    double reach() const { return reach_; }
    // Whether so many promises have been broken that the reach fell to its least.
    bool has_run_out() const { return has_run_out_; }
    // By cost: the share that is believed of a promise to beat the best.
    const double* credits() const { return credits_.data(); }

    // `before` is the front without this outcome.
    void judge(const Promise& promise, const Vector& outcome, const KnownFront& before) {
        constexpr double kKept = 0.3, kGrowth = 1.2, kShrink = 0.75;
        constexpr double kLeastReach = 0.02;  // from there it starts again, to look elsewhere
        constexpr double kLeastHope = 1e-4, kKeptAtEnd = 0.1, kCreditChange = 3;
        constexpr double kRecovery = 1.1;  // so that no end is given up for good
        // Trials that go together tell less each.
        const double share = 1 / std::sqrt(static_cast<double>(promises.size()));
        const bool is_kept = before.gains({outcome})[0] > kKept * promise.gain;
        reach_ *= std::pow(is_kept ? kGrowth : kShrink, share);
        has_run_out_ = has_run_out_ || reach_ < kLeastReach;
        if (reach_ > 1 || reach_ < kLeastReach) reach_ = 1;

        const Vector hoped = before.scale(promise.costs), got = before.scale(outcome);
        for (Index k = 0; k < hoped.size(); ++k) {
            double& credit = credits_[to_size(k)];
            const double change = !(hoped[k] < -kLeastHope) ? kRecovery
                                  : got[k] < kKeptAtEnd * credit * std::max(hoped[k], -1.0)
                                      ? kCreditChange
                                      : 1 / kCreditChange;
            credit = std::min(1.0, credit * std::pow(change, share));
        }
    }

    void persist(StateFields fields, Index costs) {
        fields.field("reach", reach_);
        fields.require(reach_ > 0 && reach_ <= 1, "reach");
        fields.field("credits", credits_);
        std::vector<std::uint64_t> points;
        Matrix numbers(1 + costs, promises.size());
        for (const Promise& promise : promises) {
            numbers.col(to_index(points.size())) << promise.gain, promise.costs;
            points.push_back(promise.point);
        }
        fields.whole_numbers("points", points, ~std::uint64_t{0});
        numbers.conservativeResize(Eigen::NoChange, to_index(points.size()));
        fields.field("promises", numbers.data(), to_size(numbers.size()));
        for (Index i = 0; fields.loading() && i < numbers.cols(); ++i)
            promises.push_back({points[to_size(i)], numbers(0, i), numbers.col(i).tail(costs)});
    }

  private:
    double reach_ = 1;
    bool has_run_out_ = false;  // the search stores it
    std::vector<double> credits_ = std::vector<double>(kMostObjectives, 1);
};

}  // namespace mscso
