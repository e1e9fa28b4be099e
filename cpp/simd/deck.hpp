// Random factors that cost a load each. The cards of a deck are in random order, so those from a
// random cut on are a sample without replacement. In so large a deck that is as good as new draws.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "simd/block.hpp"
#include "simd/random.hpp"

namespace mscso {

class Deck {
  public:
    // Three decks of this size fit in a second-level cache of 256 kB.
    static constexpr std::size_t kCards = 16'384;
    // The most cards that may be read from one cut.
    static constexpr std::size_t kHand = 64;

    explicit Deck(std::vector<float> cards);

    // The deck's address alone, which a kernel can keep in a register.
    struct Cards {
        const float* top;

        // One random word is enough for four cuts, which `which` tells apart.
        const float* cut(std::uint64_t word, unsigned which) const {
            return top + (word >> (16 * which)) % kCards;
        }
    };
    Cards cards() const { return {cards_.data()}; }

  private:
    std::vector<float> cards_;
};

XSIMD_INLINE Block take(const float* cards) {
    return {Vec::load_unaligned(cards), Vec::load_unaligned(cards + kLanes)};
}

// These hold evenly spaced quantiles, so no run inherits the error of a sample.
struct CommonDecks {
    Deck uniform;  // on (0, 1)
    Deck cosine;   // of an angle uniform on the circle
    Deck levy;     // Mantegna's steps of index 1.5
};

const CommonDecks& common_decks();

// Mantegna's steps. Only index 1.5 has a formula for its quantiles, so others are drawn for each
// run.
std::shared_ptr<const Deck> levy_deck(double index, Random& random);

}  // namespace mscso
