#include "operators/probes.hpp"

#include <stdexcept>

#include "core/rows.hpp"
#include "operators/sand_cat.hpp"
#include "simd/deck.hpp"
#include "simd/levy.hpp"

namespace mscso {
namespace {

template <class Make>
Numbers tabulate(std::size_t count, Make make) {
    if (count % Rows::kPadding != 0) throw std::invalid_argument("the length is no multiple of 16");
    Numbers result(count);
    for (std::size_t j = 0; j < count; j += Block::size) make(j).store(&result[j]);
    return result;
}

Numbers hands(const Deck& deck, std::size_t count, Random& random) {
    const float* hand = nullptr;
    return tabulate(count, [&](std::size_t j) {
        if (j % Deck::kHand == 0) hand = deck.cards().cut(random.next(), 0);
        return take(hand + j % Deck::kHand);
    });
}

}  // namespace

Numbers apply_operator(const std::string& name, const std::vector<Numbers>& arguments) {
    return tabulate(arguments.at(0).size(), [&](std::size_t j) {
        const auto address = [&](std::size_t k) {
            return &arguments.at(k).at(j + Block::size - 1) + 1 - Block::size;
        };
        const auto block = [&](std::size_t k) { return Block::load(address(k)); };
        const auto draws = [&](std::size_t k) { return Floats::load_unaligned(address(k)); };
        if (name == "attack") return attack(block(0), block(1), block(2), block(3));
        if (name == "search") return search(block(0), block(1), block(2), block(3));
        if (name == "levy_walk") return levy_walk(block(0), block(1), block(2));
        if (name == "lens_opposite") return lens_opposite(block(0), block(1), block(2));
        if (name != "triangle_walk") throw std::invalid_argument("unknown operator " + name);
        return triangle_walk(block(0), block(1), draws(2), draws(3), block(4));
    });
}

Numbers draw_samples(const std::string& name, std::size_t count, Random random, double levy_index) {
    Stream stream(random);
    VectorRandom source(stream);
    if (name == "two_normals") {
        Numbers result(Rows::padded(count));
        with_normals(source, count, [&](std::size_t j, Block z) { z.store(&result[j]); });
        return result;
    }
    if (name == "uniform_deck") return hands(common_decks().uniform, count, random);
    if (name == "cosine_deck") return hands(common_decks().cosine, count, random);
    if (name == "levy_deck") {
        const auto deck = levy_deck(levy_index, random);
        return hands(*deck, count, random);
    }
    return tabulate(count, [&](std::size_t /*j*/) -> Block {
        if (name == "uniform") return uniform(source.bits());
        if (name == "cosine") return random_cosine(source.bits());
        if (name == "normal") return normal(source);
        if (name != "levy") throw std::invalid_argument("unknown sampler " + name);
        return levy_index == 1.5 ? LevyThreeHalves(1)(source) : Levy(levy_index)(source);
    });
}

}  // namespace mscso
