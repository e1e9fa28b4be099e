#include "searches/local/descent.hpp"

namespace mscso {
namespace {

// These differences balance rounding against truncation. All lengths are in widths of the box.
constexpr double kForwardStep = 1e-8, kCentralStep = 1e-6, kFirstMove = 0.05;
// Shorter moves are lost in the error of such differences.
constexpr double kLeastForwardMove = 1e-7, kLeastCentralMove = 1e-13, kLinePrecision = 0.02;
constexpr std::size_t kMostTries = 12;  // along one line
// No more coordinates are held for a batch, or for the remembered pairs.
constexpr std::size_t kCoordinates = 2'000'000;

double dot(const double* a, const double* b, std::size_t count) {
    return std::inner_product(a, a + count, b, 0.0);
}

}  // namespace

Descent::Descent(const Box& box, Random random, double least_step)
    : LocalSearch(
          box, random, 1,
          2 * std::clamp<std::size_t>(std::min(box.dim(), kCoordinates / box.dim()), 1, 128)),
      continuous_(box.dim()),
      memory_(std::clamp<std::size_t>(std::min(4 * box.dim(), kCoordinates / box.dim()), 2, 200)),
      least_step_(least_step),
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
            std::max(central_ ? kCentralStep : kForwardStep, least_step_) * box_.width(j);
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
    line_.restart(0, cost());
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
        const bool against_wall = here()[j] == (slope > 0 ? box_.lower() : box_.upper())[j];
        slopes_[j] = std::isfinite(slope) && !against_wall ? slope : 0;
    }
}

void Descent::remember_curvature() {
    const std::size_t dim = box_.dim();
    Numbers change(dim);
    for (std::size_t j = 0; j < dim; ++j) change[j] = slopes_[j] - last_slopes_[j];
    if (!(dot(change.data(), last_move_.data(), dim) > 0)) return;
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
    for (std::size_t j = 0; j < dim; ++j) d[j] = -slopes_[j];
    Numbers alphas(pairs), curvatures(pairs);
    double scale = pairs == 0 ? kFirstMove / std::sqrt(dot(d, d, dim)) : 0;
    for (std::size_t k = pairs; k-- > 0;) {
        const double *s = &moves_[k * dim], *y = &changes_[k * dim];
        curvatures[k] = dot(s, y, dim);
        alphas[k] = dot(s, d, dim) / curvatures[k];
        add(-alphas[k], y);
        // The longer of Barzilai and Borwein's two steps: the line search mends an overshoot
        // cheaply.
        if (k + 1 == pairs) scale = dot(s, s, dim) / curvatures[k];
    }
    for (double& component : direction_) component *= scale;
    for (std::size_t k = 0; k < pairs; ++k) {
        add(alphas[k] - dot(&changes_[k * dim], d, dim) / curvatures[k], &moves_[k * dim]);
    }
    for (std::size_t j = 0; j < dim; ++j) {
        if (slopes_[j] == 0 && (here()[j] == box_.lower()[j] || here()[j] == box_.upper()[j]))
            d[j] = 0;
    }
}

// A point on the line costs far less than a gradient, so the search is nearly exact.
void Descent::learn_line(const Score& score) {
    line_.add(length_, height_of(score, true));
    length_ = next_length();
    const double best = line_.position(line_.lowest());
    if (++tries_ >= kMostTries || std::abs(length_ - best) < kLinePrecision * best) end_line();
}

double Descent::next_length() const {
    const std::size_t k = line_.lowest();
    if (line_.is_dip(k)) return line_.bottom(k);
    // The parabola with the known slope at 0, through the nearest sample or the furthest.
    const std::size_t through = std::min(std::max<std::size_t>(k, 1), line_.size() - 1);
    const double length = line_.position(through);
    const double quadratic_term = line_.height(through) - cost() - slope_ * length;
    const double ratio = quadratic_term > 0 ? -slope_ * length / (2 * quadratic_term) : kInfinity;
    // A parabola is believed only so far. Without one, the step is quartered or made ten times as
    // long.
    constexpr double kLeastRatio = 0.01, kMostRatio = 1e3;
    if (k == 0) return length * (ratio > 0 ? std::clamp(ratio, kLeastRatio, 0.5) : 0.25);
    return length * (ratio < kMostRatio ? ratio : 10);
}

// The first line without gain brings central differences, and the second the end.
void Descent::end_line() {
    on_line_ = false;
    const double gain = cost() - best_.score.cost;
    has_last_ = line_.lowest() > 0 && gain > kRounding * std::abs(cost());
    double moved = 0;
    for (std::size_t j = 0; j < box_.dim(); ++j) {
        last_move_[j] = box_.width(j) > 0 ? (best_.point()[j] - here()[j]) / box_.width(j) : 0;
        moved = std::max(moved, std::abs(last_move_[j]));
    }
    last_slopes_ = slopes_;
    kept_.copy_in(0, best_.point(), best_.score);
    spread_ = spread_ < kInfinity ? std::max(gain, spread_ / 2) : gain;
    if (has_last_ && moved > (central_ ? kLeastCentralMove : kLeastForwardMove)) return;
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
    line_.persist(fields.part("line"));
    fields.field("length", length_);
    fields.field("slope", slope_);
    fields.bounded("tries", tries_, 0, kMostTries);
}

}  // namespace mscso
