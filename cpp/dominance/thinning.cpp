#include "dominance/thinning.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <queue>

#include "dominance/exclusive_volumes.hpp"
#include "numerics/constants.hpp"

namespace mscso {
namespace {

using Marks = std::vector<std::uint8_t>;

Indices marked_rows(const Marks& marks) {
    Indices rows;
    for (std::size_t i = 0; i < marks.size(); ++i) {
        if (marks[i] != 0) rows.push_back(i);
    }
    return rows;
}

// Moves and scales every point, so that those which count span the unit cube.
void fit_to_cube(Costs& points, const Marks& counts) {
    for (std::size_t k = 0; k < points.width; ++k) {
        double low = kInfinity, high = -kInfinity;
        for (std::size_t i = 0; i < counts.size(); ++i) {
            low = std::min(low, points[i][k]);
            if (counts[i] != 0) high = std::max(high, points[i][k]);
        }
        const double span = half_difference(high, low);
        for (std::size_t i = 0; i < counts.size(); ++i) {
            double& cost = points.numbers[i * points.width + k];
            cost = std::min(half_difference(cost, low) / (span > 0 ? span : 1), 1e100);
        }
    }
}

// A point can escape domination by a hair in some objectives while it is far off in another. Such
// outliers must not set the scale.
void refit_without_outliers(Costs& points) {
    constexpr double kFarOff = 0.1, kHair = 1e-3;
    constexpr int kMostRounds = 8;
    const std::size_t count = points.size(), width = points.width;
    Marks counts(count, 1);
    const auto is_outlier = [&](std::size_t row, std::size_t k) {
        for (std::size_t i = 0; i < count; ++i) {
            const double loss = points[row][k] - points[i][k];
            bool is_outdone = loss > kFarOff;
            for (std::size_t j = 0; is_outdone && j < width; ++j) {
                is_outdone = points[i][j] - points[row][j] < kHair * loss;
            }
            if (is_outdone) return true;
        }
        return false;
    };
    std::size_t left = count;
    for (int round = 0; round < kMostRounds; ++round) {
        const std::size_t before = left;
        for (std::size_t i = 0; i < count && 2 * left > count + 2; ++i) {
            for (std::size_t k = 0; counts[i] != 0 && k < width; ++k) {
                if (points[i][k] < 1 || !is_outlier(i, k)) continue;
                counts[i] = 0;
                --left;
            }
        }
        if (left == before) return;
        fit_to_cube(points, counts);
    }
}

// One step of an even lattice of `count` points beyond the cube (Ishibuchi, Imada, Setoguchi and
// Nojima 2018). Any nearer, and a sparse front would give up its edges, and shrink.
double reference_for(std::size_t count, std::size_t width) {
    constexpr double kMostSteps = 10;
    double steps = 1, lattice = static_cast<double>(width);
    while (steps < kMostSteps) {
        lattice *= (steps + static_cast<double>(width)) / (steps + 1);
        if (lattice > static_cast<double>(count)) break;
        steps += 1;
    }
    return 1 + 1 / steps;
}

// The best in each objective, as far as there is room; of equals, the one with the lowest sum.
Marks extremes_of(const Costs& costs, const Costs& fitted, std::size_t room) {
    const auto sum = [&](std::size_t i) {
        return std::accumulate(fitted[i], fitted[i] + fitted.width, 0.0);
    };
    Marks marks(costs.size());
    for (std::size_t k = 0; k < costs.width && room > 0; ++k) {
        std::size_t best = 0;
        for (std::size_t i = 1; i < marks.size(); ++i) {
            if (costs[i][k] == costs[best][k] ? sum(i) < sum(best) : costs[i][k] < costs[best][k]) {
                best = i;
            }
        }
        if (marks[best] == 0) --room;
        marks[best] = 1;
    }
    return marks;
}

// Exclusive volumes for two objectives, where they are rectangles between neighbours.
class ExclusiveAreas {
  public:
    explicit ExclusiveAreas(const Costs& points)
        : points_(points), before_(points.size()), after_(points.size()) {
        std::iota(before_.begin() + 1, before_.end(), std::size_t{0});
        std::iota(after_.begin(), after_.end(), std::size_t{1});
    }
    // Neither takes the two ends.
    double of(std::size_t i) const {
        return (points_[after_[i]][0] - points_[i][0]) * (points_[before_[i]][1] - points_[i][1]);
    }
    void remove(std::size_t i) {
        after_[before_[i]] = after_[i];
        before_[after_[i]] = before_[i];
    }

  private:
    const Costs& points_;
    Indices before_, after_;
};

// Drops the point of least exclusive volume until `keep` are left. The others' volumes can only
// grow by that, so one is measured again only when it comes up.
template <class Volumes>
Marks drop_least(Volumes& volumes, const Marks& extremes, std::size_t keep) {
    using Entry = std::pair<double, std::size_t>;
    std::vector<Entry> entries;
    for (std::size_t i = 0; i < extremes.size(); ++i) {
        if (extremes[i] == 0) entries.emplace_back(volumes.of(i), i);
    }
    std::priority_queue least(std::greater<>(), std::move(entries));
    Marks kept(extremes.size(), 1);
    for (std::size_t left = kept.size(); left > keep;) {
        const auto [known, row] = least.top();
        least.pop();
        const double volume = volumes.of(row);
        if (volume > known && !least.empty() && volume > least.top().first) {
            least.emplace(volume, row);
            continue;
        }
        volumes.remove(row);
        kept[row] = 0;
        --left;
    }
    return kept;
}

// Lets each dropped point take the place of its nearest kept one, where that gains volume.
void exchange_neighbours(ExclusiveVolumes& volumes, const Marks& extremes, Marks& kept) {
    constexpr int kPasses = 3;
    for (int pass = 0; pass < kPasses; ++pass) {
        for (std::size_t row = 0; row < kept.size(); ++row) {
            if (kept[row] != 0) continue;
            const std::size_t rival = volumes.nearest(row);
            if (extremes[rival] != 0) continue;
            volumes.restore(row);
            const std::size_t loser = volumes.of(row) > volumes.of(rival) ? rival : row;
            volumes.remove(loser);
            kept[row] = 1;
            kept[loser] = 0;
        }
    }
}

// The staircase of `keep` of these rows, from the first to the last, with the least area below it.
// Dynamic programming over the lower envelope of lines (Bringmann, Friedrich and Klitzke 2014).
Indices lowest_staircase(const Costs& points, const Indices& rows, std::size_t keep) {
    struct Line {
        double slope, intercept;
        std::uint32_t skipped;
        double at(double x) const { return intercept + slope * x; }
    };
    const std::size_t choices = rows.size() - keep + 1;  // of how many rows were skipped so far
    std::vector<std::uint32_t> skipped_before(keep * choices);
    std::vector<double> area(choices);
    std::vector<Line> hull(choices);
    for (std::size_t step = 1; step < keep; ++step) {
        std::size_t first = 0, end = 0;
        for (std::uint32_t skipped = 0; skipped < choices; ++skipped) {
            if (step > 1 || skipped == 0) {
                const double* from = points[rows[step - 1 + skipped]];
                const Line line{from[1], area[skipped] - from[0] * from[1], skipped};
                for (; end >= first + 2; --end) {
                    const Line &a = hull[end - 2], &b = hull[end - 1];
                    if ((line.intercept - a.intercept) * (a.slope - b.slope) >
                        (b.intercept - a.intercept) * (a.slope - line.slope)) {
                        break;
                    }
                }
                hull[end++] = line;
            }
            const double x = points[rows[step + skipped]][0];
            while (first + 1 < end && hull[first + 1].at(x) <= hull[first].at(x)) ++first;
            area[skipped] = hull[first].at(x);
            skipped_before[step * choices + skipped] = hull[first].skipped;
        }
    }
    Indices chosen(keep);
    for (std::size_t step = keep, skipped = choices - 1; step-- > 0;) {
        chosen[step] = rows[step + skipped];
        skipped = skipped_before[step * choices + skipped];
    }
    return chosen;
}

}  // namespace

Indices thin(const Costs& costs, std::size_t keep, Effort effort) {
    constexpr std::size_t kMostSteps = 60'000;
    if (costs.size() <= keep) return all_indices(costs.size());
    Costs points = costs;
    fit_to_cube(points, Marks(costs.size(), 1));
    if (costs.width > 2) refit_without_outliers(points);
    const Marks extremes = extremes_of(costs, points, keep);
    if (Indices rows = marked_rows(extremes); rows.size() == keep) return rows;

    if (costs.width == 2) {
        ExclusiveAreas areas(points);
        if (effort == Effort::kQuick) return marked_rows(drop_least(areas, extremes, keep));
        const Marks enough = drop_least(areas, extremes, keep + kMostSteps / keep);
        return lowest_staircase(points, marked_rows(enough), keep);
    }
    ExclusiveVolumes volumes(points, reference_for(keep, costs.width));
    Marks kept = drop_least(volumes, extremes, keep);
    if (effort == Effort::kThorough) exchange_neighbours(volumes, extremes, kept);
    return marked_rows(kept);
}

}  // namespace mscso
