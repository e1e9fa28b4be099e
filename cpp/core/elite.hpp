#pragma once

#include "core/population.hpp"

namespace mscso {

// The best points offered so far; among equals, the earliest. It holds up to twice as many as it
// needs and then drops the worse half, so an offer costs a constant on average.
class Elite : public Pinned {
  public:
    Elite(std::size_t size, std::size_t dim) : wanted_(size), rows_(2 * size, dim) {
        for (std::size_t i = 0; i < rows_.size(); ++i) members_.push_back({Score{}, 0, rows_[i]});
    }

    void offer(const double* point, const Score& score) {
        if (!(score < bar_)) return;
        Member& member = members_[held_++];
        std::copy_n(point, rows_.dim(), member.point);
        member.score = score;
        member.arrival = ++arrivals_;
        if (held_ == members_.size()) drop_worse_half();
    }

    // Best first.
    Population population() const {
        std::vector<Member> sorted(members_.data(), members_.data() + held_);
        std::sort(sorted.begin(), sorted.end());
        Population best(std::min(held_, wanted_), rows_.dim());
        for (std::size_t i = 0; i < best.size; ++i)
            best.copy_in(i, sorted[i].point, sorted[i].score);
        return best;
    }

  private:
    struct Member {
        Score score;
        std::uint64_t arrival;
        double* point;

        bool operator<(const Member& other) const {
            return score < other.score || (!(other.score < score) && arrival < other.arrival);
        }
    };

    [[gnu::noinline]] void drop_worse_half() {
        const auto last = members_.begin() + static_cast<std::ptrdiff_t>(wanted_ - 1);
        std::nth_element(members_.begin(), last, members_.end());
        bar_ = last->score;
        held_ = wanted_;
    }

    std::size_t wanted_, held_ = 0;
    Rows rows_;
    std::vector<Member> members_;
    Score bar_;
    std::uint64_t arrivals_ = 0;
};

}  // namespace mscso
