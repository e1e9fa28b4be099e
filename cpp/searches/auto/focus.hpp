#pragma once

#include <optional>

#include "core/box.hpp"
#include "core/state.hpp"

namespace mscso {

// Bounds such as 1e20 stand for "none", and steps in their widths would be useless. So auto
// searches a part of such a side around 0, which grows whenever the best point nears its end.
class Focus {
  public:
    explicit Focus(const Box& whole) : whole_(whole) {
        constexpr double kVast =
            1e7;  // a finite difference in such a width is longer than the answer
        for (const std::size_t j : whole.continuous()) {
            if (whole.width(j) >= kVast * std::max(1.0, std::abs(whole.clip(j, 0))))
                vast_.push_back(j);
        }
    }

    const std::vector<std::size_t>& vast() const { return vast_; }
    const Box& box() const { return part_ ? *part_ : whole_; }

    void follow(const double* best, double growth) {
        if (vast_.empty()) return;
        const auto offset = [&](std::size_t j) { return std::abs(best[j] - whole_.clip(j, 0)); };
        if (radii_.empty()) {
            double most = 1;
            for (const std::size_t j : vast_) most = std::max(most, offset(j));
            radii_.assign(vast_.size(), 10 * most);
        }
        for (std::size_t k = 0; k < vast_.size(); ++k) {
            radii_[k] =
                offset(vast_[k]) > radii_[k] / 2 ? 100 * offset(vast_[k]) : growth * radii_[k];
        }
        narrow();
    }

    void persist(StateFields fields) {
        fields.list("radii", radii_);
        const auto is_valid = [](double radius) { return radius >= 1; };
        fields.require(radii_.empty() || (radii_.size() == vast_.size() &&
                                          std::all_of(radii_.begin(), radii_.end(), is_valid)),
                       "radii");
        if (fields.loading() && !radii_.empty()) narrow();
    }

  private:
    void narrow() {
        part_.emplace(whole_);
        for (std::size_t k = 0; k < vast_.size(); ++k) {
            const std::size_t j = vast_[k];
            const double middle = whole_.clip(j, 0);
            part_->set_side(j, whole_.clip(j, middle - radii_[k]),
                            whole_.clip(j, middle + radii_[k]));
        }
    }

    const Box& whole_;
    std::vector<std::size_t> vast_;
    std::vector<double> radii_;
    std::optional<Box> part_;
};

}  // namespace mscso
