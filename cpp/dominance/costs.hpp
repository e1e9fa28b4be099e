#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

namespace mscso {

inline constexpr std::size_t kMostObjectives = 32;

using Indices = std::vector<std::size_t>;

inline Indices all_indices(std::size_t count) {
    Indices all(count);
    std::iota(all.begin(), all.end(), std::size_t{0});
    return all;
}

// A row of finite costs for each point, and a column for each objective. Lower is better.
struct Costs {
    std::size_t width = 0;
    std::vector<double> numbers{};

    std::size_t size() const { return width > 0 ? numbers.size() / width : 0; }
    const double* operator[](std::size_t row) const { return numbers.data() + row * width; }
    void append(const double* row) {
        for (std::size_t k = 0; k < width; ++k) numbers.push_back(row[k]);
    }
    Costs rows(const Indices& chosen) const {
        Costs some{width, std::vector<double>(chosen.size() * width)};
        for (std::size_t k = 0; k < width; ++k) {
            for (std::size_t i = 0; i < chosen.size(); ++i) {
                some.numbers[i * width + k] = (*this)[chosen[i]][k];
            }
        }
        return some;
    }
};

// Whether `a` dominates or equals `b`.
inline bool covers(const double* a, const double* b, std::size_t width) {
    bool all = true;
    for (std::size_t k = 0; k < width; ++k) all &= a[k] <= b[k];
    return all;
}

// How many of 0 .. size - 1 pass a test that those in front pass. It is a binary search without the
// branch that no processor could predict.
template <class Test>
std::size_t count_leading(std::size_t size, Test passes) {
    if (size == 0) return 0;
    std::size_t first = 0;
    for (; size > 1; size -= size / 2) {
        const std::size_t middle = first + size / 2;
        first = passes(middle) ? middle : first;
    }
    return first + (passes(first) ? 1 : 0);
}

// Halved, so that it cannot overflow.
inline double half_difference(double a, double b) { return a / 2 - b / 2; }

}  // namespace mscso
