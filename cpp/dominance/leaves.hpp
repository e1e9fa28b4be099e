#pragma once

#include <algorithm>

#include "dominance/costs.hpp"

namespace mscso {

// Points sorted into the leaves of a k-d tree (Bentley 1975), each with its bounding box. A search
// for dominance can pass over most leaves of a large front.
struct Leaves {
    Leaves() = default;
    Leaves(const Costs& points, std::size_t its_size)
        : size(its_size),
          rows(all_indices(points.size())),
          lows{points.width},
          highs{points.width} {
        if (!rows.empty()) split(points, 0, rows.size(), 0);
    }

    std::size_t size = 1;  // of each leaf but the last
    Indices rows;          // leaf by leaf
    Costs lows, highs;

  private:
    void split(const Costs& points, std::size_t first, std::size_t last, std::size_t axis) {
        const auto at = [&](std::size_t k) {
            return rows.begin() + static_cast<std::ptrdiff_t>(k);
        };
        const auto by = [&](std::size_t k) {
            return
                [&points, k](std::size_t a, std::size_t b) { return points[a][k] < points[b][k]; };
        };
        if (last - first > size) {
            const std::size_t middle = first + (last - first + size - 1) / size / 2 * size;
            std::nth_element(at(first), at(middle), at(last), by(axis % points.width));
            split(points, first, middle, axis + 1);
            return split(points, middle, last, axis + 1);
        }
        for (std::size_t k = 0; k < points.width; ++k) {
            const auto [low, high] = std::minmax_element(at(first), at(last), by(k));
            lows.numbers.push_back(points[*low][k]), highs.numbers.push_back(points[*high][k]);
        }
    }
};

}  // namespace mscso
