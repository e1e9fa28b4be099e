#include "searches/local/descent.hpp"

#include <numeric>

#include "searches/local/line.hpp"

namespace mscso {
namespace {

// These differences balance rounding against truncation. All lengths are in widths of the box.
constexpr double kForwardStep = 1e-8, kCentralStep = 1e-6, kFirstMove = 0.05;
// Shorter moves are lost in the error of the differences. The first is in their own steps.
constexpr double kLeastForwardMove = 10, kLeastCentralMove = 1e-13;
constexpr std::size_t kMostTries = 12;  // along one line
// No more coordinates are held for a batch, or for the remembered pairs.
constexpr std::size_t kCoordinates = 2'000'000;
constexpr std::size_t kPairsPerVariable = 16;  // each kink needs its own to be remembered

double dot(const double* a, const double* b, std::size_t count) {
    return std::inner_product(a, a + count, b, 0.0);
}

}  // namespace

Descent::Descent(const Box& box, Random random, double least_step)
    : LocalSearch(
          box, random, 1,
          2 * std::clamp<std::size_t>(std::min(box.dim(), kCoordinates / box.dim()), 1, 128)),
      continuous_(box.dim()),
      memory_(std::clamp<std::size_t>(
          std::min(kPairsPerVariable * box.dim(), kCoordinates / box.dim()), 2, 200)),
      least_step_(least_step),
      forward_step_(kForwardStep),
      slopes_(box.dim()),
      last_slopes_(box.dim()),
      last_move_(box.dim()),
      direction_(box.dim()) {
    for (const std::size_t j : box.continuous()) continuous_[j] = true;
}

void Descent::start_at(const Leader& start, const double* /*constraints*/) {
    best_.take(start.point(), start.score);
    kept_.copy_in(0, start.point(), start.score);
}

void Descent::plan(double /*elapsed*/) {
    if (!on_line_) return plan_probes();
    count_ = 1;
    for (std::size_t j = 0; j < box_.dim(); ++j) {
        trials_[0][j] = box_.clip(j, here()[j] + length_ * direction_[j] * box_.width(j));
    }
}

void Descent::plan_probes() {
    count_ = std::min(trials_.size(), (box_.dim() - axis_) * probes_per_axis());
    for (std::size_t i = 0; i < count_; ++i) {
        const std::size_t j = axis_ + i / probes_per_axis();
        const double step =
            std::max(central_ ? kCentralStep : forward_step_, least_step_) * box_.width(j);
        const bool backwards = central_ ? i % 2 == 1 : here()[j] + step > box_.upper()[j];
        trials_.assign(i, here());
        if (continuous_[j]) trials_[i][j] = box_.clip(j, here()[j] + (backwards ? -step : step));
    }
}

void Descent::learn(const Score* scores) {
    if (on_line_) return learn_line(scores[0]);
    learn_slopes(scores);
    if (axis_ < box_.dim()) return;
    axis_ = 0;
    if (has_last_) remember_curvature();
    choose_direction();
    slope_ = dot(slopes_.data(), direction_.data(), box_.dim());
    too_short_ = 0, too_long_ = kInfinity;
    is_last_try_ = has_gained_ = false;
    length_ = 1;
    tries_ = 0;
    on_line_ = true;
    if (!(slope_ < 0)) end_line();
}

void Descent::learn_slopes(const Score* scores) {
    for (std::size_t i = 0; i < count_ && axis_ < box_.dim(); i += probes_per_axis(), ++axis_) {
        const std::size_t j = axis_, other = std::min(i + 1, count_ - 1);
        const double rise = scores[i].cost - (central_ ? scores[other].cost : cost());
        const double run = trials_[i][j] - (central_ ? trials_[other][j] : here()[j]);
        const double slope = rise / (run / box_.width(j));
        slopes_[j] = std::isfinite(slope) ? slope : 0;
    }
}

void Descent::remember_curvature() {
    const std::size_t dim = box_.dim();
    Numbers change(dim);
    for (std::size_t j = 0; j < dim; ++j)
        change[j] = last_move_[j] == 0 && is_held(j) ? 0 : slopes_[j] - last_slopes_[j];
    // Along a straight piece the change is all rounding. This is Wolfe's second condition.
    constexpr double kLeastChange = 0.1;
    const double before = dot(last_slopes_.data(), last_move_.data(), dim);
    if (!(dot(change.data(), last_move_.data(), dim) > std::max(0.0, -kLeastChange * before)))
        return;
    for (const auto& [list, latest] :
         {std::pair{&moves_, &last_move_}, std::pair{&changes_, &change}}) {
        if (list->size() >= memory_ * dim)
            list->erase(list->begin(), list->begin() + static_cast<std::ptrdiff_t>(dim));
        list->insert(list->end(), latest->begin(), latest->end());
    }
}

// This is the two-loop recursion.
void Descent::choose_direction() {
    const std::size_t dim = box_.dim(), pairs = moves_.size() / dim;
    double* d = direction_.data();
    const auto add = [&](double factor, const double* v) {
        for (std::size_t j = 0; j < dim; ++j) d[j] += factor * v[j];
    };
    for (std::size_t j = 0; j < dim; ++j) d[j] = is_held(j) ? 0 : -slopes_[j];
    Numbers alphas(pairs), curvatures(pairs);
    double scale = pairs == 0 ? kFirstMove / std::sqrt(dot(d, d, dim)) : 0;
    for (std::size_t k = pairs; k-- > 0;) {
        const double *s = &moves_[k * dim], *y = &changes_[k * dim];
        curvatures[k] = dot(s, y, dim);
        alphas[k] = dot(s, d, dim) / curvatures[k];
        add(-alphas[k], y);
        // A multiple of Barzilai and Borwein's longer step: the line search mends an overshoot
        // cheaply.
        constexpr double kBoldness = 3;
        if (k + 1 == pairs) scale = kBoldness * dot(s, s, dim) / curvatures[k];
    }
    for (double& component : direction_) component *= scale;
    for (std::size_t k = 0; k < pairs; ++k) {
        add(alphas[k] - dot(&changes_[k * dim], d, dim) / curvatures[k], &moves_[k * dim]);
    }
    for (std::size_t j = 0; j < dim; ++j) {
        if (is_held(j) || here()[j] == (d[j] < 0 ? box_.lower() : box_.upper())[j]) d[j] = 0;
    }
}

// It takes the first step that meets Goldstein's conditions. An exact search would end on a kink,
// where differences mislead, while this one steps across it (Lewis and Overton 2013).
void Descent::learn_line(const Score& score) {
    // These are the gain over what the slope predicts, which is 1/2 at the bottom of a parabola.
    constexpr double kLeastRatio = 0.1, kMostRatio = 0.95;
    // A point costs far less than a gradient, so between these distances from 1/2 the parabola's
    // bottom is tried too. Further off, the line is no parabola.
    constexpr double kNearBottom = 0.05, kLikeParabola = 0.3;
    constexpr double kMostShrinking = 0.1, kGrowth = 7;
    const double ratio = (cost() - height_of(score, true)) / (-slope_ * length_);
    // Along a wall a longer step may gain no more, so it is lengthened only twice.
    const bool is_short = ratio > kMostRatio && !(tries_ > 1 && meets_wall());
    const bool is_fair = !is_short && ratio > kLeastRatio;
    const double off = std::abs(ratio - 0.5), to_bottom = 1 / (2 * (1 - ratio));
    has_gained_ = has_gained_ || ratio > 0;
    const bool is_worth_one_more = off > kNearBottom && off < kLikeParabola;
    if (is_last_try_ || (is_fair && !is_worth_one_more) || ++tries_ >= kMostTries)
        return end_line();
    is_last_try_ = is_fair;
    (is_short ? too_short_ : too_long_) = length_;
    if (is_fair) {
        length_ *= to_bottom;
    } else if (too_long_ == kInfinity) {
        length_ *= kGrowth;
    } else if (too_short_ > 0) {
        length_ = std::sqrt(too_short_ * too_long_);
    } else {
        length_ *= to_bottom > kMostShrinking ? to_bottom : kMostShrinking;
    }
}

bool Descent::meets_wall() const {
    for (std::size_t j = 0; j < box_.dim(); ++j) {
        if (direction_[j] != 0 &&
            trials_[0][j] == (direction_[j] < 0 ? box_.lower() : box_.upper())[j])
            return true;
    }
    return false;
}

// A difference that reaches across a kink gives no slope, so it stays far shorter than the moves,
// as far as rounding allows.
void Descent::shorten_differences(double moved) {
    constexpr double kOfMove = 1e-4, kOfCost = 1e-11, kLeast = 1e-12;
    double square = 0, of_position = 0;
    for (const std::size_t j : box_.continuous()) {
        square += is_held(j) ? 0 : slopes_[j] * slopes_[j];
        of_position = std::max(of_position, kLeast * std::abs(here()[j]) / box_.width(j));
    }
    const double clear_of_rounding =
        std::max({kLeast, of_position, kOfCost * std::abs(cost()) / std::sqrt(square)});
    forward_step_ = std::min(kForwardStep, std::max(clear_of_rounding, kOfMove * moved));
}

// The first line without gain brings central differences, and the second the end.
void Descent::end_line() {
    on_line_ = false;
    const double gain = cost() - best_.score.cost;
    has_last_ = has_gained_ && gain > kRounding * std::abs(cost());
    double moved = 0;
    for (std::size_t j = 0; j < box_.dim(); ++j) {
        last_move_[j] = box_.width(j) > 0 ? (best_.point()[j] - here()[j]) / box_.width(j) : 0;
        moved = std::max(moved, std::abs(last_move_[j]));
    }
    last_slopes_ = slopes_;
    shorten_differences(moved);
    kept_.copy_in(0, best_.point(), best_.score);
    spread_ = spread_ < kInfinity ? std::max(gain, spread_ / 2) : gain;
    if (has_last_ && moved > (central_ ? kLeastCentralMove : kLeastForwardMove * forward_step_))
        return;
    has_last_ = false;
    finished_ = central_;
    central_ = true;
}

void Descent::persist(StateFields fields) {
    Search::persist(fields);
    fields.field("least_step", least_step_);
    fields.field("central", central_);
    fields.field("on_line", on_line_);
    fields.field("has_last", has_last_);
    fields.bounded("axis", axis_, 0, box_.dim() - 1);
    fields.field("slopes", slopes_);
    fields.field("last_slopes", last_slopes_);
    fields.field("last_move", last_move_);
    fields.field("direction", direction_);
    fields.list("moves", moves_);
    fields.list("changes", changes_);
    fields.require(moves_.size() == changes_.size() && moves_.size() % box_.dim() == 0, "moves");
    fields.field("length", length_);
    fields.field("slope", slope_);
    fields.bounded("tries", tries_, 0, kMostTries);
    // A polish in the checkpoint of an earlier release lacks the rest, and does without.
    if (!fields.has("forward_step")) return;
    fields.field("forward_step", forward_step_);
    fields.field("too_short", too_short_);
    fields.field("too_long", too_long_);
    fields.field("is_last_try", is_last_try_);
    fields.field("has_gained", has_gained_);
}

}  // namespace mscso
