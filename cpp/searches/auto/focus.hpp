#pragma once

#include <map>
#include <optional>

#include "core/box.hpp"
#include "core/state.hpp"

namespace mscso {

// The part of the box that auto searches. Steps in the widths of bounds such as 1e20, which stand
// for "none", would be useless, and so would they in generous bounds about the user's start. The
// part grows whenever the best point reaches its end.
class Focus {
  public:
    explicit Focus(const Box& whole) : whole_(whole) {
        constexpr double kVast = 1e7;  // a difference in such a width is longer than the answer
        for (const std::size_t j : whole.continuous()) {
            if (whole.width(j) >= kVast * std::max(1.0, std::abs(whole.clip(j, 0))))
                vast_.push_back(j);
        }
    }

    const std::vector<std::size_t>& vast() const { return vast_; }
    bool has_part() const { return !sides_.empty(); }
    const Box& box() const { return has_part() && part_ ? *part_ : whole_; }
    // For searches that check whether the start was a good one. Vast sides are never taken whole.
    const Box& widest() const { return vast_.empty() ? whole_ : box(); }

    // A variable's size is its start's, or that of others with the same bounds, as those have
    // its unit. Where all start at 0 it is 1.
    void start_at(const double* start) {
        constexpr double kWorthNarrowing = 8;  // a smaller factor gains less than growing costs
        constexpr double kLeastShare = 1e-6;   // of the width or of 1, for a start such as 1e-300
        std::map<std::pair<double, double>, std::pair<double, double>> alike;  // a sum and a count
        for (const std::size_t j : whole_.continuous()) {
            auto& [sum, count] = alike[{whole_.lower()[j], whole_.upper()[j]}];
            sum += std::abs(start[j]), count += 1;
        }
        for (const std::size_t j : whole_.continuous()) {
            const auto [sum, count] = alike[{whole_.lower()[j], whole_.upper()[j]}];
            const double size = sum > 0 ? std::max(std::abs(start[j]), sum / count) : 1;
            const double radius =
                std::max(kSizes * size, kLeastShare * std::min(whole_.width(j), 1.0));
            if (whole_.is_logarithmic(j) || kWorthNarrowing * 2 * radius > whole_.width(j))
                continue;
            add_side(j, start[j], radius);
        }
        narrow();
    }

    // Without a start, the vast sides are searched about 0, as far as the best point suggests.
    void start_at_zero(const double* best) {
        double most = 1;
        for (const std::size_t j : vast_)
            most = std::max(most, std::abs(best[j] - whole_.clip(j, 0)));
        for (const std::size_t j : vast_) add_side(j, whole_.clip(j, 0), kGrowth * most);
        narrow();
    }

    bool is_at_end(const double* point) const {
        constexpr double kNearEnd = 0.95;  // of the radius
        for (std::size_t k = 0; k < sides_.size(); ++k) {
            const std::size_t j = sides_[k];
            const bool is_own_end = point[j] < middles_[k] ? lower(k) > whole_.lower()[j]
                                                           : upper(k) < whole_.upper()[j];
            if (is_own_end && std::abs(point[j] - middles_[k]) > kNearEnd * radii_[k]) return true;
        }
        return false;
    }

    // Counts the evaluations for which the best point has been at an end.
    void note(const double* best, double evaluations) {
        pressed_ = has_part() && is_at_end(best) ? pressed_ + evaluations : 0;
    }
    // One bold step may reach an end, so this waits for as long as two gradients take.
    bool is_pressed() const { return pressed_ > 2 * (static_cast<double>(whole_.dim()) + 2); }

    // Returns whether it had to grow. The other sides double, as they are often next.
    bool follow(const double* best) {
        if (!is_at_end(best)) return false;
        for (std::size_t k = 0; k < sides_.size(); ++k) {
            const double offset = std::abs(best[sides_[k]] - middles_[k]);
            // A better point twice as far out shows that the start was no good one.
            if (offset > 2 * radii_[k] && vast_.empty()) radii_.assign(radii_.size(), kInfinity);
            // A tiny size that has proved too small may have stood for 0, and so grows faster.
            radii_[k] = std::max({2 * radii_[k], kGrowth * offset, std::sqrt(kSizes * radii_[k])});
        }
        narrow();
        return true;
    }

    // A small start may only stand for 0. A descent soon shows that, but other searches cannot.
    void distrust_small_sizes() {
        for (double& radius : radii_) radius = std::max(radius, kSizes);
        narrow();
    }

    void forget_start() {
        sides_.clear(), middles_.clear(), radii_.clear();
        narrow();
    }

    void widen() {
        for (double& radius : radii_) radius *= kGrowth;
        narrow();
    }

    void persist(StateFields fields) {
        fields.whole_numbers("sides", sides_, whole_.dim() - 1);
        fields.list("middles", middles_);
        fields.list("radii", radii_);

        fields.require(middles_.size() == sides_.size() && radii_.size() == sides_.size(), "radii");
        for (std::size_t k = 0; k < sides_.size(); ++k)
            fields.require(lower(k) < upper(k) && whole_.steps_of(sides_[k]) == nullptr, "radii");
        if (fields.loading()) narrow();
        fields.field("pressed", pressed_);
    }

  private:
    static constexpr double kSizes = 6;  // the first radius, within which most answers lie
    static constexpr double kGrowth = 10;

    double lower(std::size_t k) const { return whole_.clip(sides_[k], middles_[k] - radii_[k]); }
    double upper(std::size_t k) const { return whole_.clip(sides_[k], middles_[k] + radii_[k]); }

    void add_side(std::size_t j, double middle, double radius) {
        sides_.push_back(j), middles_.push_back(middle), radii_.push_back(radius);
    }

    void narrow() {
        pressed_ = 0;
        bool is_whole = vast_.empty();
        for (std::size_t k = 0; k < sides_.size(); ++k) {
            const std::size_t j = sides_[k];
            is_whole = is_whole && lower(k) == whole_.lower()[j] && upper(k) == whole_.upper()[j];
        }
        if (is_whole) sides_.clear(), middles_.clear(), radii_.clear();
        if (!has_part()) return;
        if (!part_) part_.emplace(whole_);
        for (std::size_t k = 0; k < sides_.size(); ++k)
            part_->set_side(sides_[k], lower(k), upper(k));
    }

    const Box& whole_;
    std::vector<std::size_t> vast_, sides_;  // the second are those that it narrows
    std::vector<double> middles_, radii_;
    double pressed_ = 0;
    std::optional<Box> part_;
};

}  // namespace mscso
