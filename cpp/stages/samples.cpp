#include "stages/samples.hpp"

#include "core/population.hpp"

namespace mscso {

bool Samples::has_failed(std::size_t k) const {
    return !std::all_of(outcome(k), outcome(k) + width_, [](double v) { return std::isfinite(v); });
}

bool Samples::lies_among_failures(const Box& box, const double* other) const {
    double nearest = kInfinity;
    bool failed = false;
    for (std::size_t k = 0; k < size(); ++k) {
        double distance = 0;
        for (std::size_t j = 0; j < dim_; ++j) {
            const double apart = box.fraction(j, other[j]) - box.fraction(j, position(k)[j]);
            distance += apart * apart;
        }
        if (distance < nearest) failed = has_failed(k);
        nearest = std::min(nearest, distance);
    }
    return failed;
}

void Samples::add(const Box& box, const Trials& trials, const Score* scores) {
    if (trials.outputs().constraint_count() + 1 !=
        width_) {  // as when all calls so far have failed
        width_ = trials.outputs().constraint_count() + 1;
        outcomes_.assign(size() * width_, kNaN);
    }
    std::vector<std::size_t> order;
    rank_order(scores, trials.size(), order);
    order.resize(std::min(order.size(), kMost / 2));
    if (size() + order.size() > kMost) {
        const auto old = static_cast<std::ptrdiff_t>(size() - kMost / 2);
        positions_.erase(positions_.begin(),
                         positions_.begin() + old * static_cast<std::ptrdiff_t>(dim_));
        outcomes_.erase(outcomes_.begin(),
                        outcomes_.begin() + old * static_cast<std::ptrdiff_t>(width_));
    }
    for (const std::size_t i : order) {
        const TrialState state = trials.states()[i];
        if (!is_finished(state)) continue;
        positions_.resize(positions_.size() + dim_);
        box.locate(trials.point(i), &positions_[positions_.size() - dim_]);
        outcomes_.push_back(scores[i].value);
        outcomes_.insert(outcomes_.end(), trials.constraints(i),
                         trials.constraints(i) + width_ - 1);
    }
}

void Samples::persist(StateFields fields) {
    fields.bounded("width", width_, 1, OutputLayout::kMostValues * 16);
    fields.list("positions", positions_);
    fields.list("outcomes", outcomes_);
    fields.require(positions_.size() % dim_ == 0 && outcomes_.size() == size() * width_,
                   "outcomes");
}

void Precision::note(const Trials& trials) {
    constexpr int kOfSingle = 7;
    for (std::size_t i = 0; digits_ < kFull && i < trials.size(); ++i) {
        const double size = std::abs(trials.values()[i]);
        if (trials.states()[i] != TrialState::kEvaluated || !(size > 1e-280 && size < 1e280))
            continue;
        const bool is_single = size < 1e38 && static_cast<double>(static_cast<float>(size)) == size;
        const double leading = size / std::pow(10, std::floor(std::log10(size)));
        for (digits_ = std::max(digits_, 1); digits_ < (is_single ? kOfSingle : kFull); ++digits_) {
            const double shifted = leading * std::pow(10, digits_ - 1);
            if (std::abs(shifted - std::round(shifted)) <= 1e-15 * shifted) break;
        }
    }
}

double Precision::step() const {
    constexpr double kWidest = 0.02;
    return digits_ == kFull || digits_ == 0 ? 0 : std::min(kWidest, std::pow(10, -0.5 * digits_));
}

}  // namespace mscso
