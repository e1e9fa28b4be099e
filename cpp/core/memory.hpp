#pragma once

#include <optional>
#include <unordered_map>

#include "core/box.hpp"
#include "core/trials.hpp"

namespace mscso {

// Outcomes by their points, so that none is paid for twice.
class Memory {
  public:
    explicit Memory(std::size_t dim) : known_(dim) {}

    bool empty() const { return known_.size() == 0; }
    bool is_full() const {
        constexpr std::size_t kMostNumbers = 16'000'000;
        const std::size_t each = Rows::padded(known_.dim()) + known_.outputs().constraint_count();
        return (known_.size() + 1) * each > kMostNumbers;
    }
    const Trials& trials() const { return known_; }
    void conform(const Outputs& outputs) { known_.conform(outputs); }

    // The point's row in `trials()`.
    std::optional<std::size_t> find(const double* point) const {
        const auto found = rows_.find(hash(point));
        const bool same = found != rows_.end() &&
                          std::equal(point, point + known_.dim(), known_.point(found->second));
        return same ? std::optional(found->second) : std::nullopt;
    }

    void add(const Trials& trials, std::size_t row) {
        if (is_full() || !rows_.emplace(hash(trials.point(row)), known_.size()).second) return;
        known_.append(trials, row);
    }

    void persist(StateFields fields) {
        known_.persist(std::move(fields));
        for (std::size_t i = rows_.size(); i < known_.size(); ++i) rows_[hash(known_.point(i))] = i;
    }

  private:
    std::uint64_t hash(const double* point) const { return hash_of(point, known_.dim()); }

    Trials known_;
    std::unordered_map<std::uint64_t, std::size_t> rows_;
};

}  // namespace mscso
