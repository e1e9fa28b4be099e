#include "core/population.hpp"

#include <array>
#include <cstring>

namespace mscso {
namespace {

// Words that compare as the numbers do.
std::uint64_t ordered_bits(double number) {
    const double plain = number + 0.0;  // -0 is 0
    std::uint64_t bits = 0;
    std::memcpy(&bits, &plain, sizeof bits);
    return bits ^ ((bits >> 63) != 0 ? ~std::uint64_t{0} : std::uint64_t{1} << 63);
}

bool ranks_before(const Score* scores, std::size_t a, std::size_t b) {
    if (scores[a].excess != scores[b].excess) return scores[a].excess < scores[b].excess;
    return scores[a].cost != scores[b].cost ? scores[a].cost < scores[b].cost : a < b;
}

// Fewer are sorted sooner by comparisons, and the buckets of more could not be numbered.
constexpr std::size_t kLeastForBuckets = 24, kMostForBuckets = std::size_t{1} << 30;
constexpr std::size_t kBucketsPerEntry = 3;
// Insertion would be slow in a bucket with this many.
constexpr std::size_t kCrowded = 16;

struct Entry {
    std::uint64_t key;
    std::uint32_t index, bucket;
};

// Sets each entry's bucket, which rises with its key, and returns how many each bucket gets.
std::vector<std::uint32_t> assign_buckets(Entry* given, std::size_t count) {
    std::uint64_t least = ~std::uint64_t{0}, most = 0;
    for (std::size_t i = 0; i < count; ++i) {
        least = std::min(least, given[i].key);
        most = std::max(most, given[i].key);
    }
    // The highest bit of the range says nearly how far it must be shifted.
    const auto bits_of = [](std::uint64_t n) { return std::ilogb(static_cast<double>(n | 1U)); };
    auto shift = static_cast<unsigned>(
        std::max(0, bits_of(most - least) - bits_of(kBucketsPerEntry * count)));
    while (((most - least) >> shift) >= kBucketsPerEntry * count) ++shift;
    std::vector<std::uint32_t> sizes(((most - least) >> shift) + 1);
    for (std::size_t i = 0; i < count; ++i) {
        given[i].bucket = static_cast<std::uint32_t>((given[i].key - least) >> shift);
        ++sizes[given[i].bucket];
    }
    return sizes;
}

// Lays the entries out by bucket, and sorts the crowded buckets.
void fill_buckets(Entry* given, std::size_t count, Entry* placed) {
    std::vector<std::uint32_t> ends = assign_buckets(given, count);
    std::uint32_t before = 0, fullest = 0;
    for (std::uint32_t& end : ends) {
        fullest = std::max(fullest, end);
        before += std::exchange(end, before);
    }
    for (std::uint32_t i = 0; i < count; ++i)
        placed[ends[given[i].bucket]++] = {given[i].key, i, given[i].bucket};
    for (std::size_t first = 0; fullest >= kCrowded && first < count;) {
        const std::size_t last = ends[placed[first].bucket];
        if (last - first >= kCrowded) {
            std::sort(placed + first, placed + last, [](const Entry& a, const Entry& b) {
                return a.key != b.key ? a.key < b.key : a.index < b.index;
            });
        }
        first = last;
    }
}

// A key of 0 must stand before the entries.
void sort_by_insertion(Entry* entries, std::size_t count) {
    for (Entry* next = entries + 1; next < entries + count; ++next) {
        if (next[-1].key <= next->key) continue;
        const Entry entry = *next;
        Entry* place = next;
        for (; entry.key < place[-1].key; --place) *place = place[-1];
        *place = entry;
    }
}

// Comparisons are slow, as no processor can predict them. So the points are first put into
// buckets by their cost, most of which get at most one.
void rank_by_cost(const Score* scores, std::size_t count, std::size_t* order) {
    std::vector<Entry> entries(2 * count + 1);
    Entry *given = entries.data(), *placed = given + count + 1;
    for (std::size_t i = 0; i < count; ++i) given[i].key = ordered_bits(scores[i].cost);
    fill_buckets(given, count, placed);
    sort_by_insertion(placed, count);
    for (std::size_t i = 0; i < count; ++i) order[i] = placed[i].index;
}

}  // namespace

// Four running minima do not wait for each other as one would.
std::size_t index_of_best(const Score* scores, std::size_t count) {
    constexpr std::size_t kWays = 4;
    std::array<double, kWays> least{kInfinity, kInfinity, kInfinity, kInfinity};
    std::size_t i = 0;
    for (; i + kWays <= count; i += kWays) {
        for (std::size_t k = 0; k < kWays; ++k) least[k] = std::min(least[k], scores[i + k].cost);
    }
    for (; i < count; ++i) least[0] = std::min(least[0], scores[i].cost);
    // Usually the lowest cost of all has no excess, and nothing can beat that.
    const double cost = *std::min_element(least.begin(), least.end());
    for (i = 0; i < count; ++i) {
        if (scores[i].cost != cost) continue;
        if (scores[i].excess == 0) return i;
        break;
    }
    return static_cast<std::size_t>(std::min_element(scores, scores + count) - scores);
}

void rank_order(const Score* scores, std::size_t count, std::vector<std::size_t>& order) {
    order.resize(count);
    bool alike = count >= kLeastForBuckets && count <= kMostForBuckets;
    for (std::size_t i = 1; alike && i < count; ++i) alike = scores[i].excess == scores[0].excess;
    if (alike) return rank_by_cost(scores, count, order.data());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::sort(order.begin(), order.end(),
              [scores](std::size_t a, std::size_t b) { return ranks_before(scores, a, b); });
}

void restore_order(const Score* scores, std::vector<std::size_t>& order) {
    const auto is_before = [=](std::size_t a, std::size_t b) { return ranks_before(scores, a, b); };
    if (!std::is_sorted(order.begin(), order.end(), is_before))
        rank_order(scores, order.size(), order);
}

void Population::sort() {
    const Indices order = ranked(scores.data(), size);
    const std::vector<Score> old_scores(scores.data(), scores.data() + size);
    const std::vector<double*> old_points(&points[0], &points[0] + size);
    for (std::size_t i = 0; i < size; ++i) {
        points[i] = old_points[order[i]];
        scores[i] = old_scores[order[i]];
    }
}

}  // namespace mscso
