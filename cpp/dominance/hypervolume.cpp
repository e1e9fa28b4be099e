// Here each point is a box from the origin, whose sides are its distances from the reference.
#include "dominance/hypervolume.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "dominance/exclusive_volumes.hpp"
#include "numerics/constants.hpp"
#include "simd/random.hpp"
#include "simd/vector.hpp"

namespace mscso {
namespace {

double volume_of_box(const double* sides, std::size_t width) {
    return std::accumulate(sides, sides + width, 1.0, std::multiplies<>());
}

// Adds a box unless another holds it, and drops those that it holds. Returns whether it was added.
bool add_outermost(Costs& boxes, const double* sides) {
    const std::size_t width = boxes.width, count = boxes.size();
    std::size_t kept = 0;
    for (std::size_t i = 0; i < count; ++i) {
        if (covers(sides, boxes[i], width)) return false;  // then none has been dropped
        if (covers(boxes[i], sides, width)) continue;
        if (kept < i) std::copy_n(boxes[i], width, &boxes.numbers[kept * width]);
        ++kept;
    }
    boxes.numbers.resize(kept * width);
    boxes.append(sides);
    return true;
}

// The WFG algorithm with slicing (While, Bradstreet and Barone 2012). It gives up when
// `comparisons` falls below 0.
double exact_union(const Costs& boxes, double& comparisons) {
    const std::size_t last = boxes.width - 1;
    if (boxes.size() <= 1) return boxes.size() == 0 ? 0 : volume_of_box(boxes[0], boxes.width);
    Indices order = all_indices(boxes.size());
    std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return boxes[a][last] != boxes[b][last] ? boxes[a][last] > boxes[b][last] : a < b;
    });
    comparisons -= 10 * static_cast<double>(order.size());

    double total = 0, reach = 0;
    if (last == 1) {
        for (const std::size_t i : order) {
            total += boxes[i][1] * std::max(0.0, boxes[i][0] - reach);
            reach = std::max(reach, boxes[i][0]);
        }
        return total;
    }
    Costs taller{last}, overlaps{last};
    std::vector<double> overlap(last);
    for (const std::size_t i : order) {
        if (comparisons < 0) break;
        overlaps.numbers.clear();
        for (std::size_t other = 0, count = taller.size(); other < count; ++other) {
            for (std::size_t k = 0; k < last; ++k) {
                overlap[k] = std::min(boxes[i][k], taller[other][k]);
            }
            add_outermost(overlaps, overlap.data());
            comparisons -= static_cast<double>(overlaps.size());
        }
        if (!add_outermost(taller, boxes[i])) continue;
        const double base = volume_of_box(boxes[i], last) - exact_union(overlaps, comparisons);
        total += boxes[i][last] * base;
    }
    return total;
}

// Samples each box by its volume, and shares a sample among the boxes that hold it (Karp and Luby
// 1983). The relative error does not grow as the union gets small.
double sampled_union(const Costs& boxes) {
    const std::size_t count = boxes.size(), width = boxes.width;
    const std::size_t samples = std::clamp<std::size_t>(100'000'000 / count, 50'000, 1'000'000);
    const std::size_t stride = (count + Floats::size - 1) / Floats::size * Floats::size;
    std::vector<float> columns(stride * width, -1), point(width);
    for (std::size_t at = 0; at < count * width; ++at) {
        columns[at % width * stride + at / width] = static_cast<float>(boxes.numbers[at]);
    }
    std::vector<double> running(count);
    double sum = 0, shares = 0;
    for (std::size_t i = 0; i < count; ++i) running[i] = sum += volume_of_box(boxes[i], width);
    Random random{{scramble(1), scramble(2), scramble(3), 1}};
    for (std::size_t s = 0, box = 0; s < samples; ++s) {
        const double mark = sum * (static_cast<double>(s) + 0.5) / static_cast<double>(samples);
        while (box + 1 < count && running[box] < mark) ++box;
        for (std::size_t k = 0; k < width; ++k)
            point[k] = static_cast<float>(boxes[box][k] * random.uniform());
        Floats holders(0.0F);
        for (std::size_t first = 0; first < stride; first += Floats::size) {
            Floats::batch_bool_type holds(true);
            for (std::size_t k = 0; k < width; ++k) {
                holds = holds & (Floats::load_unaligned(&columns[k * stride + first]) >= point[k]);
            }
            holders += xsimd::select(holds, Floats(1.0F), Floats(0.0F));
        }
        shares += 1 / static_cast<double>(xsimd::reduce_add(holders));
    }
    return sum * shares / static_cast<double>(samples);
}

}  // namespace

double hypervolume(const Costs& costs, const double* reference) {
    constexpr double kMostComparisons = 6e7;
    const std::size_t width = costs.width;
    Costs boxes{width};
    std::vector<double> sides(width), longest(width);
    for (std::size_t i = 0; i < costs.size(); ++i) {
        for (std::size_t k = 0; k < width; ++k)
            sides[k] = half_difference(reference[k], costs[i][k]);
        if (*std::min_element(sides.begin(), sides.end()) <= 0) continue;
        for (std::size_t k = 0; k < width; ++k) longest[k] = std::max(longest[k], sides[k]);
        boxes.append(sides.data());
    }
    if (boxes.size() == 0) return 0;
    // Powers of two bring the sides near 1 without rounding, so only the result can overflow.
    int exponent = static_cast<int>(width);
    for (std::size_t k = 0; k < width; ++k) {
        const int own = std::ilogb(longest[k]);
        for (std::size_t at = k; at < boxes.numbers.size(); at += width) {
            boxes.numbers[at] = std::ldexp(boxes.numbers[at], -own);
        }
        exponent += own;
    }
    double comparisons = width <= 4 ? kInfinity : kMostComparisons;
    const double exact = exact_union(boxes, comparisons);
    return std::ldexp(comparisons >= 0 ? exact : sampled_union(boxes), exponent);
}

std::vector<double> gains_in_volume(Costs held, const Costs& offered, double reference) {
    const std::size_t last = held.size();
    held.numbers.resize(held.numbers.size() + held.width);
    ExclusiveVolumes volumes(held, reference);
    std::vector<double> gains(offered.size());
    for (std::size_t i = 0; i < gains.size(); ++i) {
        std::copy_n(offered[i], held.width, &held.numbers[last * held.width]);
        gains[i] = volumes.of(last);
    }
    return gains;
}

}  // namespace mscso
