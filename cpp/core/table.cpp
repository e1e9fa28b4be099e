#include "core/table.hpp"

#include "core/population.hpp"

namespace mscso {

std::optional<std::size_t> TrialTable::find(const double* point) const {
    if (by_point_.empty()) return std::nullopt;
    const auto found = by_point_.find(hash_of(point, rows_.dim()));
    const bool same = found != by_point_.end() && rows_.is_at(found->second, point);
    return same ? std::optional(found->second) : std::nullopt;
}

std::size_t TrialTable::store(const Trials& trials, std::size_t row) {
    if (vacant_.empty()) {
        rows_.append(trials, row);
        return rows_.size() - 1;
    }
    const std::size_t place = vacant_.back();
    vacant_.pop_back();
    rows_.overwrite(place, trials, row);
    return place;
}

void TrialTable::vacate(std::size_t row) {
    if (find(rows_.point(row)) != row) vacant_.push_back(row);
}

void TrialTable::make_known(const Trials& trials, std::size_t row) {
    constexpr std::size_t kMostNumbers = 16'000'000;  // 128 MB
    const std::size_t each = Rows::padded(rows_.dim()) + rows_.outputs().constraint_count();
    if ((known_count() + 1) * each > kMostNumbers) return;
    const auto [entry, is_new] = by_point_.emplace(hash_of(trials.point(row), rows_.dim()), 0);
    if (is_new) {
        entry->second = store(trials, row);
    } else if (rows_.states()[entry->second] == TrialState::kFailed) {  // it has been tried again
        rows_.overwrite(entry->second, trials, row);
    }
}

[[gnu::noinline]] void TrialTable::make_recent(const Trials& trials, const Score* scores) {
    if (trials.outputs().version != rows_.outputs().version) return;
    std::vector<std::size_t> order;
    rank_order(scores, trials.size(), order);
    const std::size_t count = std::min(order.size(), kMostRecent / 2);
    for (std::size_t k = 0; trials.outputs().objectives > 0 && k < count; ++k)
        order[k] = order[k * order.size() / count];
    order.resize(count);
    if (recent_.size() + order.size() > kMostRecent) {
        const auto kept = recent_.end() - kMostRecent / 2;
        std::for_each(recent_.begin(), kept, [&](std::size_t row) { vacate(row); });
        recent_.erase(recent_.begin(), kept);
    }
    for (const std::size_t i : order) {
        if (!is_finished(trials.states()[i])) continue;
        const std::optional<std::size_t> known = find(trials.point(i));
        recent_.push_back(known ? *known : store(trials, i));
        ++taken_;
    }
}

bool TrialTable::is_pending(const double* point) const {
    return std::any_of(pending.begin(), pending.end(), [&](const auto& each) {
        return std::equal(each.second.begin(), each.second.end(), point);
    });
}

void TrialTable::persist(StateFields fields, const Box& box) {
    Trials out(rows_.dim());
    for (const auto& [id, point] : pending) out.append(point.data(), id);
    std::vector<std::uint8_t> known(rows_.size());
    for (const auto& [hash, row] : by_point_) known[row] = 1;

    out.persist(fields.part("pending"));
    rows_.persist(fields.part("rows"));
    fields.whole_numbers("known", known, 1);
    fields.whole_numbers("recent", recent_, kMostCount);
    if (fields.has("taken")) fields.bounded("taken", taken_, 0, kMostCount);
    if (!fields.loading()) return;

    fields.require(box.allows(out.points(), out.size()), "pending.points");
    fields.require(known.size() == rows_.size(), "known");
    for (std::size_t i = 0; i < out.size(); ++i) make_pending(out.id(i), out.point(i));
    std::vector<std::uint8_t> used = known;
    for (const std::size_t row : recent_) {
        fields.require(row < used.size() && recent_.size() <= kMostRecent, "recent");
        used[row] = 1;
    }
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (known[row] != 0) by_point_[hash_of(rows_.point(row), rows_.dim())] = row;
        if (used[row] == 0) vacant_.push_back(row);
    }
}

}  // namespace mscso
