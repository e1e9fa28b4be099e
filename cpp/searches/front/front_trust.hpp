#pragma once

#include "searches/front/known_front.hpp"

namespace mscso {

// How well the models of a front have predicted, and so how far they are believed.
class FrontTrust {
  public:
    // What a trial under way is expected to give.
    struct Prediction {
        std::uint64_t point;  // its hash
        double gain;
        Vector costs;
    };
    std::vector<Prediction> predictions;

    // The share of their full length that steps may have.
    double reach() const { return reach_; }
    // Whether so many predictions have failed that the reach fell to its least.
    bool has_run_out() const { return has_run_out_; }
    // For each cost, this share is believed of a prediction that beats the best.
    const double* credits() const { return credits_.data(); }

    // `before` is the front without this outcome.
    void judge(const Prediction& prediction, const Vector& outcome, const KnownFront& before) {
        // The reach changes as a trust region's radius does, by the ratio of gain to predicted
        // gain.
        constexpr double kGoodRatio = 0.3, kGrowth = 1.2, kShrink = 0.75;
        constexpr double kLeastReach = 0.02;  // from there it starts again, to look elsewhere
        constexpr double kLeastPredicted = 1e-4, kGoodRatioAtEnd = 0.1, kCreditChange = 3;
        constexpr double kRecovery = 1.1;  // so that no end is given up for good
        // Trials that go together tell less each.
        const double share = 1 / std::sqrt(static_cast<double>(predictions.size()));
        const bool is_good = before.gains({outcome})[0] > kGoodRatio * prediction.gain;
        reach_ *= std::pow(is_good ? kGrowth : kShrink, share);
        has_run_out_ = has_run_out_ || reach_ < kLeastReach;
        if (reach_ > 1 || reach_ < kLeastReach) reach_ = 1;

        const Vector predicted = before.scale(prediction.costs), got = before.scale(outcome);
        for (Index k = 0; k < predicted.size(); ++k) {
            double& credit = credits_[to_size(k)];
            const double change = !(predicted[k] < -kLeastPredicted) ? kRecovery
                                  : got[k] < kGoodRatioAtEnd * credit * std::max(predicted[k], -1.0)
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
        Matrix numbers(1 + costs, predictions.size());
        for (const Prediction& prediction : predictions) {
            numbers.col(to_index(points.size())) << prediction.gain, prediction.costs;
            points.push_back(prediction.point);
        }
        fields.whole_numbers("points", points, ~std::uint64_t{0});
        numbers.conservativeResize(Eigen::NoChange, to_index(points.size()));
        fields.field("promises", numbers.data(), to_size(numbers.size()));
        for (Index i = 0; fields.loading() && i < numbers.cols(); ++i)
            predictions.push_back({points[to_size(i)], numbers(0, i), numbers.col(i).tail(costs)});
    }

  private:
    double reach_ = 1;
    bool has_run_out_ = false;  // the search stores it
    std::vector<double> credits_ = std::vector<double>(kMostObjectives, 1);
};

}  // namespace mscso
