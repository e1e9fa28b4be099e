#include "searches/local/scan.hpp"

namespace mscso {

void Scan::plan(double /*elapsed*/) {
    count_ = 0;
    if (round_ > 0) {
        for (const std::size_t dip : dips()) add_trial(line_.bottom(dip));
    }
    if (count_ == 0) plan_grid();
}

void Scan::plan_grid() {
    feasible_ = best_.score.excess == 0;
    line_.restart(box_.fraction(axis_, best_.point()[axis_]), height_of(best_.score, feasible_));
    // A few allowed values, or a fixed one, need no more points than that.
    double values = box_.width(axis_) > 0 ? kInfinity : 1;
    for (const Steps& steps : box_.steps()) values = steps.variable == axis_ ? steps.count : values;
    if (values <= static_cast<double>(trials_.size())) {
        while (static_cast<double>(count_) < values)
            add_trial((static_cast<double>(count_) + 0.5) / values);
        round_ = kRefinements;
        return;
    }
    // The grid is shifted at random, so that no point of the box is favoured but its two ends.
    const double offset = random_.uniform(), pitch = 1 / static_cast<double>(trials_.size() - 2);
    while (count_ + 2 < trials_.size()) add_trial((static_cast<double>(count_) + offset) * pitch);
    add_trial(0);
    add_trial(1);
}

std::vector<std::size_t> Scan::dips() const {
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < line_.size(); ++k) {
        if (line_.is_dip(k)) found.push_back(k);
    }
    std::stable_sort(found.begin(), found.end(), [&](std::size_t a, std::size_t b) {
        return line_.height(a) < line_.height(b);
    });
    found.resize(std::min(found.size(), kDips));
    return found;
}

void Scan::add_trial(double fraction) {
    trials_.assign(count_, best_.point());
    trials_[count_++][axis_] = box_.at_fraction(axis_, fraction);
}

void Scan::learn(const Score* scores) {
    for (std::size_t i = 0; i < count_; ++i) {
        line_.add(box_.fraction(axis_, trials_[i][axis_]), height_of(scores[i], feasible_));
    }
    if (++round_ <= kRefinements && !dips().empty()) return;
    round_ = 0;
    axis_ = (axis_ + 1) % box_.dim();
    finished_ = axis_ == 0;
}

void Scan::persist(StateFields fields) {
    Search::persist(fields);
    fields.bounded("axis", axis_, 0, box_.dim() - 1);
    fields.bounded("round", round_, 0, kRefinements);
    fields.field("feasible", feasible_);
    line_.persist(fields.part("line"));
}

}  // namespace mscso
