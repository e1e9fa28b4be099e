#include "searches/schedule/precision.hpp"

namespace mscso {
namespace {

constexpr int kFullDigits = 14, kDigitsOfSingle = 7;
// A constraint with fewer is a flag or a count, which no step would give a slope.
constexpr int kLeastDigits = 3;
// Subtracting a limit blurs a printed number. Up to this many digits the blur stays below kBlur.
constexpr int kMostBlurredDigits = 9;
constexpr double kBlur = 1e-6;  // in units of the last digit
// Constraints show their digits early, and looking for ever would slow cheap runs.
constexpr std::uint64_t kTrialsToNote = 256;

// The digits of a number, or `least` if that is more.
int count_digits(double number, int least, double blur) {
    const double size = std::abs(number);
    if (least == kFullDigits || !(size > 1e-280 && size < 1e280)) return least;
    const bool is_single = size < 1e38 && static_cast<double>(static_cast<float>(size)) == size;
    const double leading = size / std::pow(10, std::floor(std::log10(size)));
    int digits = std::max(least, 1);
    for (; digits < (is_single ? kDigitsOfSingle : kFullDigits); ++digits) {
        const double shifted = leading * std::pow(10, digits - 1);
        const double allowed = std::max(1e-15 * shifted, digits <= kMostBlurredDigits ? blur : 0);
        if (std::abs(shifted - std::round(shifted)) <= allowed) break;
    }
    return digits;
}

}  // namespace

void Precision::note(const Box& box, const Trials& trials) {
    const bool has_constraints = trials.outputs().constraint_count() > 0;
    const auto looks_at_constraints = [&] { return has_constraints && noted_ < kTrialsToNote; };
    if (box.continuous().empty() || (objective_digits_ == kFullDigits && !looks_at_constraints()))
        return;
    for (std::size_t i = 0; i < trials.size(); ++i) {
        if (trials.states()[i] != TrialState::kEvaluated) continue;
        objective_digits_ = count_digits(trials.value(i), objective_digits_, 0);
        if (looks_at_constraints()) note_constraints(box, trials, i);
    }
    choose_step();
}

// A constraint on discrete variables alone has few digits too, yet has lost none.
void Precision::note_constraints(const Box& box, const Trials& trials, std::size_t row) {
    const std::size_t count = trials.outputs().constraint_count();
    const double *point = trials.point(row), *constraints = trials.constraints(row);
    if (digits_.size() != count) {
        digits_ = varies_ = std::vector<int>(count);
        last_point_.clear();
    }
    bool is_alike = !last_point_.empty();
    if (is_alike) {
        for (const std::size_t j : box.continuous()) last_point_[j] = point[j];
        is_alike = trials.is_at(row, last_point_.data());
    }
    for (std::size_t c = 0; c < count; ++c) {
        if (trials.outputs().is_repaired(c)) continue;  // its values are all rounding
        digits_[c] = count_digits(constraints[c], digits_[c], kBlur);
        if (is_alike && std::abs(constraints[c] - last_constraints_[c]) > 0) varies_[c] = 1;
    }
    last_point_.assign(point, point + box.dim());
    last_constraints_.assign(constraints, constraints + count);
    ++noted_;
}

void Precision::choose_step() {
    constexpr double kWidest = 0.02;  // a longer difference is no slope
    int fewest = objective_digits_ > 0 ? objective_digits_ : kFullDigits;
    for (std::size_t c = 0; c < digits_.size(); ++c) {
        if (varies_[c] != 0 && digits_[c] >= kLeastDigits) fewest = std::min(fewest, digits_[c]);
    }
    step_ = fewest == kFullDigits ? 0 : std::min(kWidest, std::pow(10, -0.5 * fewest));
}

void Precision::persist(StateFields fields, std::size_t dim) {
    fields.bounded("objective_digits", objective_digits_, 0, kFullDigits);
    fields.whole_numbers("digits", digits_, kFullDigits);
    fields.whole_numbers("varies", varies_, 1);
    fields.list("last_point", last_point_);
    fields.list("last_constraints", last_constraints_);
    fields.bounded("noted", noted_, 0, kTrialsToNote);
    fields.require(varies_.size() == digits_.size() && last_constraints_.size() == digits_.size() &&
                       (last_point_.empty() || last_point_.size() == dim),
                   "digits");
    choose_step();
}

}  // namespace mscso
