// Random streams. Each belongs to an agent, so results do not depend on which thread moves it.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace mscso {

// Doty-Humphrey's SFC64, on one word or on a vector of them.
template <class Word>
struct Sfc64 {
    static Word rotate_three_bytes(Word word) { return (word << 24) | (word >> 40); }

    Word a, b, c, counter;

    Word next() {
        const Word result = a + b + counter;
        counter = counter + Word(1);
        a = b ^ (b >> 11);
        b = c + (c << 3);
        c = rotate_three_bytes(c) + result;
        return result;
    }
};

// The output function of SplitMix64: unrelated words from consecutive ones.
inline std::uint64_t scramble(std::uint64_t counter) {
    std::uint64_t word = counter * 0x9e3779b97f4a7c15U;
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9U;
    word = (word ^ (word >> 27)) * 0x94d049bb133111ebU;
    return word ^ (word >> 31);
}

inline double unit_interval(std::uint64_t word) {
    return static_cast<double>(static_cast<std::int64_t>(word >> 11)) * 0x1p-53;
}

// Maps 32 random bits onto 0 .. count - 1.
inline std::size_t scale_index(std::uint32_t bits, std::size_t count) {
    return static_cast<std::size_t>((std::uint64_t{bits} * count) >> 32);
}

struct Random : Sfc64<std::uint64_t> {
    double uniform() { return unit_interval(next()); }
    double symmetric() { return 2 * uniform() - 1; }
    bool coin() { return (next() >> 63) != 0; }
    std::size_t index(std::size_t count) {
        return scale_index(static_cast<std::uint32_t>(next() >> 32), count);
    }
    std::size_t index_except(std::size_t count, std::size_t excluded) {
        const std::size_t drawn = index(count - 1);
        return drawn + (drawn >= excluded ? 1 : 0);
    }

    // Marsaglia's polar method.
    double normal() {
        const Disc point = in_disc();
        return point.x * std::sqrt(-2 * std::log(point.radius_squared) / point.radius_squared);
    }
    double cauchy() {
        const Disc point = in_disc();
        return point.x / point.y;
    }

    // A new generator, independent of this one.
    Random spawn() { return {{scramble(next()), scramble(next()), scramble(next()), 1}}; }

  private:
    struct Disc {
        double x, y, radius_squared;
    };

    Disc in_disc() {
        while (true) {
            const double x = symmetric(), y = symmetric();
            const double radius_squared = x * x + y * y;
            if (radius_squared < 1 && y != 0) return {x, y, radius_squared};
        }
    }
};

// One agent's generators. The layout is the same on every instruction set, for checkpoints.
struct alignas(64) Stream {
    static constexpr std::size_t kMaxLanes = 8;

    // The vector generators: a vector each of a, b and c, and one counter for all.
    std::array<std::uint64_t, 3 * kMaxLanes> lanes{};
    std::uint64_t counter = 0;
    Random scalar;

    explicit Stream(Random& parent) : scalar(parent.spawn()) {
        for (std::uint64_t& word : lanes) word = scramble(parent.next());
    }
};

inline std::vector<Stream> make_streams(std::size_t count, Random& parent) {
    std::vector<Stream> streams;
    streams.reserve(count);
    while (streams.size() < count) streams.emplace_back(parent);
    return streams;
}

}  // namespace mscso
