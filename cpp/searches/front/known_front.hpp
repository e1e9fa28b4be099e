#pragma once

#include "dominance/hypervolume.hpp"
#include "fits/smooth_tchebycheff.hpp"
#include "searches/trust_region/neighbourhood.hpp"

namespace mscso {

// The costs of a front's members, and then those that trials under way are expected to have.
class KnownFront {
  public:
    // `others` give a scale to a cost that does not vary among the members.
    KnownFront(const std::vector<Sample>& members, const std::vector<Sample>& others, Index width)
        : scaled_{to_size(width)}, low_(width), range_(width) {
        constexpr double kOfOthers = 0.1;  // a front is small beside the costs of a whole box
        const auto extent = [](const std::vector<Sample>& samples, Index k) {
            double low = kInfinity, high = -kInfinity;
            for (const Sample& each : samples)
                low = std::min(low, each.outcome[k]), high = std::max(high, each.outcome[k]);
            return std::pair(low, high - low);
        };
        for (Index k = 0; k < width; ++k) {
            std::tie(low_[k], range_[k]) = extent(members.empty() ? others : members, k);
            for (const double other : {kOfOthers * extent(others, k).second, 1.0}) {
                if (!(range_[k] > 0 && range_[k] < kInfinity)) range_[k] = other;
            }
        }
        for (const Sample& member : members) expect(member.outcome);
    }

    // The costs that an outcome begins with, from 0 to 1 over the members.
    Vector scale(const Vector& outcome) const {
        constexpr double kFar = 1e3;  // volumes are worked out in single precision
        return (outcome.head(width()) - low_).cwiseQuotient(range_).cwiseMax(-kFar).cwiseMin(kFar);
    }
    void expect(const Vector& outcome) { scaled_.append(scale(outcome).data()); }

    // Gives the volume that each outcome would add, plus a reward for moving an end. What lies
    // beyond the best member in a cost counts for one range at most, and by that cost's credit.
    std::vector<double> gains(const std::vector<Vector>& outcomes,
                              const double* credits = nullptr) const {
        constexpr double kReference = 1.15, kForAnEnd = 0.3;
        // A wide front must not hide a gain that is large for the cost's own size.
        constexpr double kLeastSize = 0.03;
        Costs offered{scaled_.width};
        for (const Vector& outcome : outcomes) {
            Vector costs = scale(outcome);
            for (Index k = 0; credits != nullptr && k < width(); ++k)
                costs[k] = costs[k] < 0 ? credits[k] * std::max(costs[k], -1.0) : costs[k];
            offered.append(costs.data());
        }
        std::vector<double> found = gains_in_volume(scaled_, offered, kReference);
        for (Index k = 0; k < width(); ++k) {
            double best = 0;
            for (std::size_t i = 0; i < scaled_.size(); ++i) best = std::min(best, scaled_[i][k]);
            const double size = std::clamp(std::abs(low_[k]) / range_[k], kLeastSize, 1.0);
            for (std::size_t i = 0; i < found.size(); ++i)
                found[i] += kForAnEnd * std::clamp(best - offered[i][k], 0.0, 1.0) / size;
        }
        return found;
    }

    Aim aim_at_end(Index cost) const { return {low_, range_[cost] * Vector::Unit(width(), cost)}; }

    // The aim is in a gap beside an outcome, or else at its own costs. The gap's other corners are
    // the nearest points that are better in each cost but one.
    Aim aim_near(const Vector& outcome, bool into_gap, Random& random) const {
        constexpr double kUnevenness = 0.3;  // of the corners' weights, as a logarithm
        constexpr double kLeastSide = 0.05;  // of the gap's longest
        constexpr double kLoneSide = 0.2;    // where it has no other corner
        constexpr double kToAnEdge = 0.2;    // the share of aims that leave one of many costs free
        const Vector own = scale(outcome);
        const Index spared = to_index(random.index(scaled_.width));
        Vector sum = own, low = own, high = own;
        double total = 1;
        for (Index k = 0; k < width(); ++k) {
            const std::optional<Vector> corner =
                k != spared ? nearest_better(own, k) : std::nullopt;
            if (!corner) continue;
            const double weight = into_gap ? std::exp(kUnevenness * random.normal()) : 0;
            sum += weight * *corner, total += weight;
            low = low.cwiseMin(*corner), high = high.cwiseMax(*corner);
        }
        const double longest = (high - low).maxCoeff();
        const Vector sides = (high - low).cwiseMax(longest > 0 ? kLeastSide * longest : kLoneSide);
        Aim aim{low_ + range_.cwiseProduct(sum / total), range_.cwiseProduct(sides / 2)};
        if (into_gap && (longest == 0 || (width() > 2 && random.uniform() < kToAnEdge)))
            aim.slack[spared] = 0;
        return aim;
    }

  private:
    Index width() const { return low_.size(); }

    // Among more than two costs, it favours a point that differs mostly in this one.
    std::optional<Vector> nearest_better(const Vector& own, Index cost) const {
        std::optional<Vector> nearest;
        double least = kInfinity;
        for (std::size_t i = 0; i < scaled_.size(); ++i) {
            const Eigen::Map<const Vector> other(scaled_[i], width());
            const double lead = own[cost] - other[cost];
            const double distance = (other - own).squaredNorm() / (width() > 2 ? lead : 1);
            if (lead > 0 && distance < least) least = distance, nearest = other;
        }
        return nearest;
    }

    Costs scaled_;
    Vector low_, range_;
};

}  // namespace mscso
