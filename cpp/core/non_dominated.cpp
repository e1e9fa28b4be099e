#include "core/non_dominated.hpp"

#include <numeric>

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
        if (rows_.size() >= capacity()) keep_only(thin(costs_, capacity() / 2, Effort::kQuick));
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
    bool dominates = false;
    for (std::size_t i = count; i-- > 0;) {
        double worse = 0, better = 0;
        for (std::size_t k = 0; k < width; ++k) {
            worse = std::max(worse, costs[k] - costs_[i][k]);
            better = std::min(better, costs[k] - costs_[i][k]);
        }
        if (better == 0) return std::nullopt;
        dominates |= worse == 0;
    }
    if (dominates) {
        Indices members;
        members.reserve(count);
        for (std::size_t i = 0; i < count; ++i) {
            if (!covers(costs, costs_[i], width)) members.push_back(i);
        }
        keep_only(members);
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
}

Trials NonDominated::copy_of(const Indices& rows) const {
    Trials copy(stored_.dim(), stored_.outputs());
    for (const std::size_t row : rows) copy.append(stored_, row);
    return copy;
}

std::vector<std::uint64_t> NonDominated::ids() const {
    std::vector<std::uint64_t> found;
    found.reserve(rows_.size());
    for (const std::size_t row : rows_) found.push_back(stored_.id(row));
    return found;
}

Trials NonDominated::chosen(const Trials& open, const Score* scores, const Judge& judge) const {
    if (open.size() == 0) {
        Indices rows = thin(costs_, wanted_, Effort::kThorough);
        for (std::size_t& member : rows) member = rows_[member];
        return copy_of(rows);
    }
    NonDominated copy(wanted_, stored_.dim());
    copy.stored_ = all();
    copy.costs_ = costs_;
    copy.rows_.resize(rows_.size());
    std::iota(copy.rows_.begin(), copy.rows_.end(), std::size_t{0});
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
