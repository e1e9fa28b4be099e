// Vectors of random factors, in single precision.
#pragma once

#include <cmath>

#include "simd/random.hpp"
#include "simd/trigonometry.hpp"
#include "simd/twin.hpp"

namespace mscso {

static_assert(kLanes <= Stream::kMaxLanes);

#if XSIMD_WITH_AVX2 && !XSIMD_WITH_AVX512F  // one shuffle in place of three operations
template <>
inline Words Sfc64<Words>::rotate_three_bytes(Words word) {
    const __m128i order = _mm_setr_epi8(5, 6, 7, 0, 1, 2, 3, 4, 13, 14, 15, 8, 9, 10, 11, 12);
    return _mm256_shuffle_epi8(word, _mm256_broadcastsi128_si256(order));
}
#elif XSIMD_WITH_AVX512F
template <>
inline Words Sfc64<Words>::rotate_three_bytes(Words word) {
    return _mm512_rol_epi64(word, 24);
}
#endif

// Holds an agent's vector generators in registers, and writes them back when it goes.
class VectorRandom {
  public:
    XSIMD_INLINE explicit VectorRandom(Stream& stream)
        : stream_(stream), generator_{load(0), load(1), load(2), Words(stream.counter)} {}
    XSIMD_INLINE ~VectorRandom() {
        generator_.a.store_unaligned(lanes(0));
        generator_.b.store_unaligned(lanes(1));
        generator_.c.store_unaligned(lanes(2));
        stream_.counter = generator_.counter.first();
    }
    VectorRandom(const VectorRandom&) = delete;
    VectorRandom& operator=(const VectorRandom&) = delete;

    XSIMD_INLINE Ints bits() { return xsimd::bitwise_cast<std::int32_t>(generator_.next()); }

  private:
    XSIMD_INLINE std::uint64_t* lanes(std::size_t word) { return &stream_.lanes[word * kLanes]; }
    XSIMD_INLINE Words load(std::size_t word) { return Words::load_unaligned(lanes(word)); }

    Stream& stream_;
    Sfc64<Words> generator_;
};

// One 32-bit draw can feed two factors: `uniform` reads its low half, and the others are decided
// by its high half to within 2^-16.
XSIMD_INLINE Floats uniform(Ints bits) {
    return xsimd::fma(xsimd::to_float(bits & Ints(0xffff)), Floats(0x1p-16F), Floats(0x1p-17F));
}

// Uniform on [-1/2, 1/2].
XSIMD_INLINE Floats centred_uniform(Ints bits) { return xsimd::to_float(bits) * 0x1p-32F; }

// The cosine of an angle uniform on the circle, which is distributed as the sine of one uniform
// on half of it.
XSIMD_INLINE Floats random_cosine(Ints bits) { return sin_pi_reduced(centred_uniform(bits)); }

// Uniform on (0, 1], finest near 0, where it decides a distribution's tail.
XSIMD_INLINE Floats tail_probability(Ints bits) {
    return xsimd::to_float(bits & Ints(0x7fffffff)) * 0x1p-31F + 0x1p-32F;
}

// Box and Muller's transform.
XSIMD_INLINE Floats normal(VectorRandom& random) {
    const Floats radius = xsimd::sqrt(xsimd::log(tail_probability(random.bits())) * -2.0F);
    return radius * random_cosine(random.bits());
}

// Two independent ones for little more than that, from the sine too.
XSIMD_INLINE Twin<Floats> two_normals(VectorRandom& random) {
    const Floats radius = xsimd::sqrt(xsimd::log(tail_probability(random.bits())) * -2.0F);
    const Ints bits = random.bits();
    const Floats angle = centred_uniform(bits);
    const Twin<Floats> sines = sin_pi_reduced(Twin(angle, 0.5F - abs(angle)));
    const Floats sign = xsimd::bitwise_cast<float>(bits << 31);  // for the other half of the circle
    return {radius * sines.low, (radius * sines.high) ^ sign};
}

// Calls `use(j, normals)` for each block of a row.
template <class Use>
XSIMD_INLINE void with_normals(VectorRandom& random, std::size_t dim, Use use) {
    for (std::size_t j = 0; j < dim; j += 2 * Floats::size) {
        const Twin<Floats> normals = two_normals(random);
        use(j, normals.low);
        if (j + Floats::size < dim) use(j + Floats::size, normals.high);
    }
}

}  // namespace mscso
