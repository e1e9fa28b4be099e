#pragma once

#include <array>
#include <vector>

#include "core/state.hpp"

namespace mscso {

// The best point's record after each iteration. When it is full, every second entry goes and only
// every second is taken from then on, so memory stays bounded. The last entry is always the latest.
class History {
  public:
    static constexpr std::size_t kCapacity = 65'536;
    using Entry = std::array<double, 3>;  // evaluations, value, 1 if feasible
    static constexpr std::size_t kWidth = 3;

    const std::vector<double>& entries() const { return entries_; }
    // At the latest entry.
    double evaluations() const { return entries_.empty() ? 0 : entries_[entries_.size() - kWidth]; }

    void record(const Entry& entry) {
        if (!entries_.empty() && evaluations() == entry[0]) return;
        if (recorded_ > 0 && (recorded_ - 1) % stride_ != 0) {
            entries_.resize(entries_.size() - kWidth);
        }
        if (entries_.size() == kCapacity * kWidth) thin();
        entries_.insert(entries_.end(), entry.begin(), entry.end());
        ++recorded_;
    }

    void persist(StateFields fields) {
        fields.list("entries", entries_);
        fields.bounded("recorded", recorded_, 0, kMostCount);
        fields.bounded("stride", stride_, 1, kMostCount);
        fields.require(entries_.size() % kWidth == 0 && entries_.size() <= kCapacity * kWidth &&
                           entries_.empty() == (recorded_ == 0),
                       "entries");
    }

  private:
    void thin() {
        for (std::size_t i = 1; i < kCapacity / 2; ++i) {
            std::copy_n(&entries_[2 * i * kWidth], kWidth, &entries_[i * kWidth]);
        }
        entries_.resize(kCapacity / 2 * kWidth);
        stride_ *= 2;
    }

    std::vector<double> entries_;
    std::uint64_t recorded_ = 0, stride_ = 1;
};

}  // namespace mscso
