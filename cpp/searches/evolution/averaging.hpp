#pragma once

#include "searches/evolution/cma.hpp"

namespace mscso {

// CMA-ES under noise. Left alone, its step shrinks until the noise hides all differences. So the
// step is held where they still show, as in Hansen, Niederberger, Guzzella and Koumoutsakos (2009),
// and the answer is the average of the means since then (Polyak and Juditsky 1992).
class Averaging {
  public:
    const std::vector<double>& centre() const { return centre_; }

    // This is called after each generation, whose first two trials are at one point.
    void follow(Cma& search, const Score* scores, std::size_t count) {
        constexpr double kLeastSpread = 1.7;  // in deviations of the noise
        // Normal noise has a deviation of 0.886 times two draws' mean distance, and an
        // interquartile range of 1.349 deviations.
        constexpr double kOfDistance = 0.886, kInterquartile = 1.349;
        // All three act within about ten generations.
        constexpr double kSmoothing = 0.1, kWidening = 1.1, kForgetting = 0.7;
        std::vector<double> costs;
        for (std::size_t i = 0; i < count; ++i) {
            if (scores[i].excess == 0 && std::isfinite(scores[i].cost))
                costs.push_back(scores[i].cost);
        }
        const double apart = std::abs(scores[0].cost - scores[1].cost);
        if (std::isfinite(apart))
            noise_ += (kOfDistance * apart - noise_) * (noise_ == 0 ? 1 : kSmoothing);
        // A wide step would keep the mean far from an active constraint.
        double spread = kInfinity;
        if (costs.size() == count) {
            std::sort(costs.begin(), costs.end());
            spread = (costs[3 * count / 4] - costs[count / 4]) / kInterquartile;
        }
        if (spread < kLeastSpread * noise_) search.widen(kWidening);
        held_ = spread < 2 * kLeastSpread * noise_ ? held_ + 1 : held_ * kForgetting;

        const std::vector<double> mean = search.centre();
        if (centre_.empty()) centre_ = mean;
        const double rate = std::min(0.5, 3 / (held_ + 1));
        for (std::size_t j = 0; j < mean.size(); ++j) centre_[j] += rate * (mean[j] - centre_[j]);
    }

    void persist(StateFields fields, std::size_t dim) {
        fields.list("centre", centre_);
        fields.require(centre_.empty() || centre_.size() == dim, "centre");
        fields.field("noise", noise_);
        fields.field("held", held_);
    }

  private:
    std::vector<double> centre_;
    double noise_ = 0;  // its standard deviation
    double held_ = 0;   // the generations in which it has dominated
};

}  // namespace mscso
