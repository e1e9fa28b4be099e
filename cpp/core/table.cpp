#include "core/table.hpp"

#include "core/population.hpp"

namespace mscso {

std::optional<std::size_t> TrialTable::find(const double* point) const {
    if (by_point_.empty()) return std::nullopt;
    const auto found = by_point_.find(hash_of(point, rows_.dim()));
    const bool same = found != by_point_.end() && rows_.is_at(found->second, point);
    return same ? std::optional(found->second) : std::nullopt;
}

std::optional<std::size_t> TrialTable::find_recent(const double* point) const {
    for (const std::size_t row : recent_) {
        if (rows_.is_at(row, point)) return row;
    }
    return std::nullopt;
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
    const std::size_t each =
        Rows::padded(rows_.dim()) + rows_.outputs().constraint_count() + rows_.outputs().residuals;
    if ((known_count() + 1) * each > kMostNumbers) return;
    const auto [entry, is_new] = by_point_.emplace(hash_of(trials.point(row), rows_.dim()), 0);
    if (is_new) {
        entry->second = store(trials, row);
    } else if (rows_.states()[entry->second] == TrialState::kFailed) {  // it has been tried again
        rows_.overwrite(entry->second, trials, row);
    }
}

std::size_t TrialTable::most_recent() const {
    constexpr std::size_t kMostResiduals = 2'500'000, kLeastRows = 120;  // 20 MB, if rows allow
    return std::clamp(kMostResiduals / (1 + rows_.outputs().residuals), kLeastRows, kMostRecent);
}

// A fit's slopes may show only at some distances, so each decade of them keeps its latest rows.
void TrialTable::drop_old_rows(const Box& box, const Trials& best) {
    constexpr double kDecades = 12;
    const std::size_t old = recent_.size() - most_recent() / (best.outputs().residuals > 0 ? 4 : 2);
    std::vector<std::pair<std::size_t, std::size_t>> turns;  // in its decade, and in `recent_`
    if (best.outputs().residuals > 0 && best.size() > 0) {
        std::vector<std::size_t> counts(static_cast<std::size_t>(kDecades) + 1);
        std::vector<double> centre(box.dim()), other(box.dim());
        box.locate(best.point(0), centre.data());
        for (std::size_t k = old; k-- > 0;) {
            if (!rows_.has_residuals(recent_[k])) continue;
            box.locate(rows_.point(recent_[k]), other.data());
            double most = 0;
            for (std::size_t j = 0; j < box.dim(); ++j)
                most = std::max(most,
                                std::abs(box.fraction(j, other[j]) - box.fraction(j, centre[j])));
            const double decade = std::clamp(-std::log10(most), 0.0, kDecades);
            turns.emplace_back(counts[static_cast<std::size_t>(decade)]++, k);
        }
        std::sort(turns.begin(), turns.end());
        turns.resize(std::min(turns.size(), most_recent() / 4));
    }
    std::vector<bool> stays(old);
    for (const auto& [turn, k] : turns) stays[k] = true;
    std::size_t kept = 0;
    for (std::size_t k = 0; k < recent_.size(); ++k)
        k >= old || stays[k] ? void(recent_[kept++] = recent_[k]) : vacate(recent_[k]);
    recent_.resize(kept);
}

[[gnu::noinline]] void TrialTable::make_recent(const Trials& trials, const Score* scores,
                                               const Box& box, const Trials& best) {
    if (trials.outputs().version != rows_.outputs().version) return;
    Indices order = ranked(scores, trials.size());
    const std::size_t count = std::min(order.size(), most_recent() / 2);
    for (std::size_t k = 0; trials.outputs().objectives > 0 && k < count; ++k)
        order[k] = order[k * order.size() / count];
    order.resize(count);
    if (recent_.size() + order.size() > most_recent()) drop_old_rows(box, best);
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
