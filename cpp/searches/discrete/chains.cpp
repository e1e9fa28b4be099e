#include "searches/discrete/chains.hpp"

namespace mscso {

Chains::Chains(const Box& box, const Judge& judge) : box_(box), judge_(judge) {
    constexpr std::size_t kMostSlopes = 20'000;  // each link reads them all
    const std::size_t width = judge.outputs().constraint_count() + 1;
    if (box.continuous().empty() && box.steps().size() > 2 &&
        box.steps().size() * width <= kMostSlopes)
        width_ = width;
    slopes_.assign(is_usable() ? box.steps().size() * width_ : 0, kNaN);
}

void Chains::learn(std::size_t axis, double indices_apart, const double* before,
                   const double* after) {
    const Steps& steps = box_.steps()[axis];
    if (steps.unordered && steps.count > 2) return;
    for (std::size_t c = 0; c < width_; ++c)
        slopes_[axis * width_ + c] = (after[c] - before[c]) / indices_apart;
}

// For each of the outcome's numbers, the mean size of the slopes that are not 0.
std::vector<double> Chains::typical_sizes() const {
    std::vector<double> sums(width_), counts(width_);
    for (std::size_t k = 0; k < slopes_.size(); k += width_) {
        for (std::size_t c = 0; c < width_; ++c) {
            const double size = std::abs(slopes_[k + c]);
            if (!(size > 0 && size < kInfinity)) continue;
            sums[c] += size;
            counts[c] += 1;
        }
    }
    for (std::size_t c = 0; c < width_; ++c) sums[c] = counts[c] > 0 ? sums[c] / counts[c] : 1;
    return sums;
}

bool Chains::follow(const double* outcome, Random& random, double* point) const {
    // A chain ends when some links in a row have not improved it, as the model is only linear.
    constexpr std::size_t kLongest = 16, kMostIdleLinks = 6;
    // Noise on the merit varies the chains. The first link takes any direction.
    constexpr double kFirstNoise = 1e6, kNoise = 0.2;
    const std::vector<Steps>& axes = box_.steps();
    if (judge_.outputs().constraint_count() + 1 != width_) return false;
    std::vector<double> at(outcome, outcome + width_), rates = typical_sizes(), indices;
    for (double& rate : rates) rate = 1 / rate;
    for (const Steps& axis : axes) indices.push_back(axis.index_of_value(point[axis.variable]));
    const double weight = std::pow(10, -0.5 + 1.2 * random.uniform());  // of the excess: 0.3 to 5
    const auto after = [&](std::size_t axis, double way) {
        const double* slope = &slopes_[axis * width_];
        Score score{0, (at[0] + way * slope[0]) * rates[0]};
        for (std::size_t c = 1; c < width_; ++c) {
            score.excess += std::max(judge_.margin(c - 1, at[c] + way * slope[c]), 0.0) * rates[c];
        }
        return score;
    };

    std::vector<std::pair<std::size_t, double>> links;
    std::size_t best_length = 0;
    Score best;
    while (links.size() < std::min(kLongest, best_length + kMostIdleLinks)) {
        std::pair<std::size_t, double> next{0, 0};
        double lowest = kInfinity;
        const std::size_t first = links.empty() ? random.index(axes.size()) : 0;
        for (std::size_t k = first; k < (links.empty() ? first + 1 : axes.size()); ++k) {
            for (const double way : {-1.0, 1.0}) {
                if (!(indices[k] + way >= 0 && indices[k] + way < axes[k].count)) continue;
                const Score score = after(k, way);
                const double noise = (links.empty() ? kFirstNoise : kNoise) * random.uniform();
                const double merit = score.cost + weight * score.excess + noise;
                if (merit < lowest) next = {k, way};
                if (merit < lowest) lowest = merit;
            }
        }
        const auto [axis, way] = next;
        if (way == 0) break;
        const Score reached = after(axis, way);
        links.emplace_back(axis, indices[axis] + way);
        indices[axis] = kNaN;  // each axis moves once
        for (std::size_t c = 0; c < width_; ++c) at[c] += way * slopes_[axis * width_ + c];
        if (links.size() > 1 && reached < best) {
            best = reached;
            best_length = links.size();
        }
    }
    links.resize(best_length);
    for (const auto& [axis, index] : links) point[axes[axis].variable] = axes[axis].value(index);
    return best_length > 0;
}

void Chains::persist(StateFields fields) {
    fields.bounded("width", width_, 1, fields.loading() ? fields.length("slopes") + 1 : width_);
    fields.list("slopes", slopes_);
    fields.require(slopes_.size() == (is_usable() ? box_.steps().size() * width_ : 0), "slopes");
}

}  // namespace mscso
