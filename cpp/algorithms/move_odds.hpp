#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/state.hpp"

namespace mscso {

// Draws kinds of move in proportion to what each has lately gained per use.
class MoveOdds {
  public:
    explicit MoveOdds(std::size_t kinds) : gains_(kinds), uses_(kinds) {}

    // Each kind's floor is added to its share.
    std::size_t draw(const std::vector<double>& floors, Random& random) const {
        double rates = 0, total = 1;
        for (std::size_t kind = 0; kind < floors.size(); ++kind) {
            rates += rate(kind);
            total += floors[kind];
        }
        double mark = random.uniform() * total;
        std::size_t kind = 0;
        while (kind + 1 < floors.size() && (mark -= rate(kind) / rates + floors[kind]) >= 0) ++kind;
        return kind;
    }

    // A generation's gains count as shares, as they shrink while the run converges.
    void learn(const std::vector<std::size_t>& kinds, const std::vector<double>& gains) {
        constexpr double kUsesRemembered = 500;
        const double kept = std::exp(-static_cast<double>(gains.size()) / kUsesRemembered);
        for (double& gain : gains_) gain *= kept;
        for (double& use : uses_) use *= kept;
        double total = 0;
        for (const double gain : gains) total += gain;
        for (std::size_t i = 0; i < gains.size(); ++i) {
            uses_[kinds[i]] += 1;
            if (total > 0) gains_[kinds[i]] += gains[i] / total;
        }
    }

    void persist(StateFields fields) {
        fields.field("gains", gains_);
        fields.field("uses", uses_);
    }

  private:
    double rate(std::size_t kind) const { return (gains_[kind] + 0.1) / (uses_[kind] + 1); }

    std::vector<double> gains_, uses_;
};

}  // namespace mscso
