#include "simd/deck.hpp"

#include <algorithm>

#include "simd/levy.hpp"

namespace mscso {
namespace {

// `shape` turns numbers uniform on (-1, 1) into the distribution.
Deck shuffled_quantiles(Floats (*shape)(Floats), std::uint64_t seed) {
    Random random{{scramble(seed), scramble(~seed), scramble(seed << 32), 1}};
    std::vector<float> cards(Deck::kCards);
    for (std::size_t i = 0; i < cards.size(); ++i) {
        cards[i] = static_cast<float>(2 * i + 1) / Deck::kCards - 1;
        std::swap(cards[i], cards[random.index(i + 1)]);
    }
    for (std::size_t i = 0; i < cards.size(); i += Floats::size)
        shape(Floats::load_unaligned(&cards[i])).store_unaligned(&cards[i]);
    return Deck(std::move(cards));
}

}  // namespace

Deck::Deck(std::vector<float> cards) : cards_(std::move(cards)) {
    cards_.resize(kCards + kHand);  // a hand may wrap round
    std::copy_n(cards_.data(), kHand, &cards_[kCards]);
}

const CommonDecks& common_decks() {
    // Never freed, as a run on another thread may outlast the process's static objects.
    static const CommonDecks& decks =
        *new CommonDecks{shuffled_quantiles([](Floats v) { return (v + 1.0F) * 0.5F; }, 1),
                         shuffled_quantiles([](Floats v) { return sin_pi_reduced(v * 0.5F); }, 2),
                         shuffled_quantiles([](Floats v) { return LevyThreeHalves(1).at(v); }, 3)};
    return decks;
}

std::shared_ptr<const Deck> levy_deck(double index, Random& random) {
    if (index == 1.5) return {std::shared_ptr<void>(), &common_decks().levy};  // owns nothing
    Random own = random.spawn();
    Stream stream(own);
    VectorRandom source(stream);
    const Levy levy(index);
    std::vector<float> cards(Deck::kCards);
    for (std::size_t i = 0; i < cards.size(); i += Floats::size)
        levy(source).store_unaligned(&cards[i]);
    return std::make_shared<const Deck>(std::move(cards));
}

}  // namespace mscso
