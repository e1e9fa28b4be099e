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

// Comparisons are slow, as no processor can predict them. So points of one excess are first dealt
// into buckets by their cost, most of which get at most one.
void rank_order(const Score* scores, std::size_t count, std::vector<std::size_t>& order) {
    constexpr std::size_t kLeastToDeal = 24, kCrowded = 16;
    struct Card {
        std::uint64_t key;
        std::uint32_t index, bucket;
    };
    order.resize(count);
    bool alike = count >= kLeastToDeal && count < (1U << 30);
    for (std::size_t i = 1; alike && i < count; ++i) alike = scores[i].excess == scores[0].excess;
    if (!alike) {
        std::iota(order.begin(), order.end(), std::size_t{0});
        return std::sort(order.begin(), order.end(), [scores](std::size_t a, std::size_t b) {
            if (scores[a].excess != scores[b].excess) return scores[a].excess < scores[b].excess;
            return scores[a].cost != scores[b].cost ? scores[a].cost < scores[b].cost : a < b;
        });
    }

    std::vector<Card> cards(2 * count + 1);
    Card* deck = cards.data();
    Card* dealt = deck + count + 1;  // after a key of 0, which stops the insertion below
    std::uint64_t least = ~std::uint64_t{0}, most = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t key = deck[i].key = ordered_bits(scores[i].cost);
        least = std::min(least, key);
        most = std::max(most, key);
    }
    unsigned shift = 0;
    while (((most - least) >> shift) >= 3 * count) ++shift;
    std::vector<std::uint32_t> ends(((most - least) >> shift) + 1);
    std::uint32_t fullest = 0;
    for (std::size_t i = 0; i < count; ++i) {
        deck[i].bucket = static_cast<std::uint32_t>((deck[i].key - least) >> shift);
        fullest = std::max(fullest, ++ends[deck[i].bucket]);
    }
    std::uint32_t before = 0;
    for (std::uint32_t& end : ends) before += std::exchange(end, before);
    for (std::uint32_t i = 0; i < count; ++i)
        dealt[ends[deck[i].bucket]++] = {deck[i].key, i, deck[i].bucket};

    for (std::size_t first = 0; fullest >= kCrowded && first < count;) {
        const std::size_t last = ends[dealt[first].bucket];
        if (last - first >= kCrowded) {
            std::sort(dealt + first, dealt + last, [](const Card& a, const Card& b) {
                return a.key != b.key ? a.key < b.key : a.index < b.index;
            });
        }
        first = last;
    }
    for (Card* next = dealt + 1; next < dealt + count; ++next) {
        if (next[-1].key <= next->key) continue;
        const Card card = *next;
        Card* place = next;
        for (; card.key < place[-1].key; --place) *place = place[-1];
        *place = card;
    }
    for (std::size_t i = 0; i < count; ++i) order[i] = dealt[i].index;
}

void Population::sort() {
    std::vector<std::size_t> order;
    rank_order(scores.data(), size, order);
    const std::vector<Score> old_scores(scores.data(), scores.data() + size);
    const std::vector<double*> old_points(&points[0], &points[0] + size);
    for (std::size_t i = 0; i < size; ++i) {
        points[i] = old_points[order[i]];
        scores[i] = old_scores[order[i]];
    }
}

}  // namespace mscso
