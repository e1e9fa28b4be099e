#include "core/non_dominated.hpp"

#include "dominance/thinning.hpp"

namespace mscso {

// Two objectives allow more, as an offer then costs a binary search and not a scan.
std::size_t NonDominated::capacity() const {
    constexpr std::size_t kMostCoordinates = 1'000'000;
    const std::size_t ample = costs_.width == 2 ? 4000 : 800;
    return std::max(4 * wanted_, std::min(ample, kMostCoordinates / stored_.dim()));
}

[[gnu::noinline]] bool NonDominated::offer(const Trials& trials, const Score* scores,
                                           const Judge& judge) {
    costs_.width = stored_.outputs().objectives;
    Costs offered{costs_.width, std::vector<double>(trials.size() * costs_.width)};
    Indices hopeful(trials.size());
    std::size_t count = 0;
    for (std::size_t i = 0; i < trials.size(); ++i) {
        hopeful[count] = i;
        count += scores[i].excess == 0 &&
                 judge.costs(trials, i, offered.numbers.data() + i * offered.width);
    }
    hopeful.resize(count);
    if (costs_.width == 2) drop_those_above_staircase(offered, hopeful);

    bool taken = false;
    for (const std::size_t i : hopeful) {
        const std::optional<std::size_t> member = admit(offered[i]);
        if (!member) continue;
        if (vacant_.empty()) {
            rows_[*member] = stored_.size();
            stored_.append(trials, i);
        } else {
            stored_.overwrite(rows_[*member] = vacant_.back(), trials, i);
            vacant_.pop_back();
        }
        taken = true;
        if (rows_.size() - dropped_ < capacity()) continue;
        keep_only(members());
        keep_only(thin(costs_, capacity() / 2, Effort::kQuick));
    }
    return taken;
}

// The binary searches advance together, so that none waits for its last comparison.
void NonDominated::drop_those_above_staircase(const Costs& offered, Indices& rows) const {
    if (rows_.empty()) return;
    const double *held = costs_.numbers.data(), *costs = offered.numbers.data();
    std::vector<std::uint32_t> steps(rows.size());
    for (auto size = static_cast<std::uint32_t>(rows_.size()); size > 1; size -= size / 2) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
            const std::uint32_t middle = steps[k] + size / 2;
            steps[k] +=
                size / 2 * std::uint32_t{held[2 * std::size_t{middle}] <= costs[2 * rows[k]]};
        }
    }
    std::size_t kept = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        const std::size_t row = rows[kept] = rows[k];
        kept += covers(costs_[steps[k]], offered[row], 2) ? 0 : 1;
    }
    rows.resize(kept);
}

// Drops the members that these costs dominate, and says which place they take, if any.
std::optional<std::size_t> NonDominated::admit(const double* costs) {
    const std::size_t width = costs_.width, count = rows_.size();
    if (width == 2) return admit_to_staircase(costs);
    const auto is_covered_by = [&](std::size_t i) {
        if (covers(costs_[i], costs, width)) return true;
        if (covers(costs, costs_[i], width)) costs_.numbers[i * width] = kNaN, ++dropped_;
        return false;
    };
    for (std::size_t i = count; i-- > leaves_.rows.size();) {
        if (is_covered_by(i)) return std::nullopt;
    }
    for (std::size_t leaf = 0, leaves = leaves_.lows.size(); leaf < leaves; ++leaf) {
        if (!covers(leaves_.lows[leaf], costs, width) && !covers(costs, leaves_.highs[leaf], width))
            continue;
        const std::size_t last = std::min(leaves_.rows.size(), (leaf + 1) * leaves_.size);
        for (std::size_t k = leaf * leaves_.size; k < last; ++k) {
            if (is_covered_by(leaves_.rows[k])) return std::nullopt;
        }
    }
    // This balances the scans of the newest members against the time that sorting takes.
    constexpr std::size_t kLeafSize = 32, kNewestSquaredPerMember = 100;
    const std::size_t newest = count - leaves_.rows.size();
    if (newest * newest > kNewestSquaredPerMember * count) {
        keep_only(members());
        leaves_ = Leaves(costs_, kLeafSize);
    }
    rows_.emplace_back();
    costs_.append(costs);
    return rows_.size() - 1;
}

std::optional<std::size_t> NonDominated::admit_to_staircase(const double* costs) {
    const std::size_t count = rows_.size();
    const double* held = costs_.numbers.data();
    const std::size_t first =
        count_leading(count, [&](std::size_t i) { return held[2 * i] < costs[0]; });
    if (first > 0 && held[2 * first - 1] <= costs[1]) return std::nullopt;
    if (first < count && covers(held + 2 * first, costs, 2)) return std::nullopt;
    std::size_t last = first;
    for (; last < count && held[2 * last + 1] >= costs[1]; ++last) vacant_.push_back(rows_[last]);

    const auto replace = [&](auto& items, std::size_t each, const auto* with) {
        const auto at = items.begin() + static_cast<std::ptrdiff_t>(first * each);
        if (first == last) return void(items.insert(at, with, with + each));
        items.erase(std::copy_n(with, each, at),
                    items.begin() + static_cast<std::ptrdiff_t>(last * each));
    };
    const std::size_t unknown_row = 0;
    replace(rows_, 1, &unknown_row);
    replace(costs_.numbers, 2, costs);
    return first;
}

void NonDominated::keep_only(const Indices& members) {
    const std::size_t width = costs_.width;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        if (kept == members.size() || members[kept] != i) {
            vacant_.push_back(rows_[i]);
            continue;
        }
        for (std::size_t k = 0; k < width; ++k) costs_.numbers[kept * width + k] = costs_[i][k];
        rows_[kept++] = rows_[i];
    }
    rows_.resize(kept);
    costs_.numbers.resize(kept * width);
    leaves_ = {}, dropped_ = 0;
}

Indices NonDominated::members() const {
    Indices found;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        if (!std::isnan(costs_[i][0])) found.push_back(i);
    }
    return found;
}

Trials NonDominated::copy_of(Indices members) const {
    for (std::size_t& each : members) each = rows_[each];
    return stored_.select(members);
}

std::vector<std::uint64_t> NonDominated::ids() const {
    std::vector<std::uint64_t> found;
    for (const std::size_t member : members()) found.push_back(stored_.id(rows_[member]));
    return found;
}

Trials NonDominated::chosen(const Trials& open, const Score* scores, const Judge& judge) const {
    const Indices held = members();
    if (open.size() == 0) {
        Indices kept = thin(costs_.rows(held), wanted_, Effort::kThorough);
        for (std::size_t& each : kept) each = held[each];
        return copy_of(kept);
    }
    NonDominated copy(wanted_, stored_.dim());
    copy.stored_ = all();
    copy.costs_ = costs_.rows(held);
    copy.rows_ = all_indices(held.size());
    copy.offer(open, scores, judge);
    return copy.chosen(Trials(open.dim()), nullptr, judge);
}

void NonDominated::persist(const StateFields& fields, const Judge& judge) {
    Trials members = all();
    members.persist(fields);
    if (!fields.loading()) return;
    fields.require(
        members.outputs().has_columns_of(judge.outputs()) && members.outputs().residuals == 0,
        "columns");
    stored_.persist(fields);  // for its columns
    stored_.clear();
    const std::vector<Score> feasible(members.size(), Score{0, 0, 0});
    offer(members, feasible.data(), judge);
}

}  // namespace mscso
