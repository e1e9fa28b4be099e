#pragma once

#include <map>
#include <optional>
#include <unordered_map>

#include "core/box.hpp"
#include "core/trials.hpp"

namespace mscso {

// The run's one table of trials with their raw outputs, whoever proposed them. A finished trial has
// a row while it is *known*, so that its point is never paid for twice, or *recent*, so that
// searches can learn from it. A run that needs neither leaves the table empty.
class TrialTable {
  public:
    // More would slow every fit, and old rows lie far from where a search is now.
    static constexpr std::size_t kMostRecent = 600;

    explicit TrialTable(std::size_t dim) : rows_(dim) {}

    void conform(const Outputs& outputs) { rows_.conform(outputs); }
    const Trials& rows() const { return rows_; }

    std::size_t known_count() const { return by_point_.size(); }
    // The row of a known point.
    std::optional<std::size_t> find(const double* point) const;
    // It does nothing once the table has used up its memory.
    void make_known(const Trials& trials, std::size_t row);

    // Oldest first.
    const std::vector<std::size_t>& recent() const { return recent_; }
    std::optional<std::size_t> find_recent(const double* point) const;
    // How many rows have ever been recent.
    std::uint64_t taken() const { return taken_; }
    // Of very many, it takes the best, or with several objectives an even sample. Old rows
    // go to make room, but in a fit some about the `best` stay, for its standard errors.
    void make_recent(const Trials& trials, const Score* scores, const Box& box, const Trials& best);

    // By id, the points of trials that are out and belong to no open batch.
    std::map<std::uint64_t, std::vector<double>> pending;
    void make_pending(std::uint64_t id, const double* point) {
        pending[id].assign(point, point + rows_.dim());
    }
    bool is_pending(const double* point) const;

    void persist(StateFields fields, const Box& box);

  private:
    std::size_t store(const Trials& trials, std::size_t row);
    std::size_t most_recent() const;
    void drop_old_rows(const Box& box, const Trials& best);
    void vacate(std::size_t row);

    Trials rows_;
    std::unordered_map<std::uint64_t, std::size_t> by_point_;  // by its hash
    std::vector<std::size_t> recent_, vacant_;
    std::uint64_t taken_ = 0;
};

}  // namespace mscso
