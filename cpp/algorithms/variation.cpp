#include "algorithms/variation.hpp"

#include "simd/twin.hpp"

namespace mscso {
namespace {

// The 16th power of how far a child lies from its parents' middle, in half distances between them.
// `nearness` is that half distance over the distance from the middle to the wall.
XSIMD_INLINE Floats spread_power(Floats nearness, Floats draw) {
    nearness = xsimd::max(nearness, Floats(0.1F));  // less would differ only by subnormal powers
    const Floats share = draw * (2.0F - square(square(square(square(nearness)))));
    return xsimd::select(share <= 1.0F, share, 1.0F / (2.0F - share));
}

// As a share of the box's width, of which the share `behind` lies the other way.
XSIMD_INLINE Floats mutation_step(Floats behind, Floats draw) {
    behind = xsimd::max(behind, Floats(0.1F));
    const Floats wall = square(square(square(square(behind)) * behind)) * behind;
    return 1.0F - xsimd::exp(xsimd::log(draw + (1.0F - draw) * wall) * (1.0F / 21));
}

// The low byte of a draw, as a coin for each lane.
std::uint64_t coins(std::int32_t draw) { return static_cast<std::uint64_t>(draw) % (1U << kLanes); }

}  // namespace

Variation::Variation(const Box& box)
    : box_(box),
      steps_(box.dim()),
      is_key_(box.dim()),
      is_logarithmic_(box.dim()),
      blends_(1, box.dim()),
      draws_(Rows::padded(box.dim())),
      spreads_(2 * draws_.size()),
      wide_spreads_(spreads_.size()),
      snapped_(2, box.dim()) {
    std::fill_n(blends_[0], box.dim(), 1.0);
    for (const Steps& axis : box.steps()) {
        steps_[axis.variable] = &axis;
        if (axis.unordered) blends_[0][axis.variable] = 0;
    }
    for (const std::size_t j : box.logarithmic()) is_logarithmic_[j] = true;
    for (const Order& order : box.orders()) {
        for (std::size_t k = 0; k < order.size; ++k) is_key_[order.first + k] = true;
    }
}

// All variables are worked out, in whole vectors, and a coin for each says whether that is used.
void Variation::cross(double* first, double* second, Random& random) {
    const std::size_t size = draws_.size();
    const double *lower = box_.lower(), *upper = box_.upper();
    float *below = spreads_.data(), *above = below + size;
    Random local = random;  // which can stay in registers
    for (std::size_t j = 0; j < size; j += 2) {
        const std::uint64_t word = local.next();
        draws_[j] = static_cast<std::int32_t>(word >> 33);
        draws_[j + 1] = static_cast<std::int32_t>(word & 0x7fffffff);
    }
    random = local;
    for (std::size_t j = 0; j < size; ++j) {
        const double a = first[j], b = second[j], low = a < b ? a : b, high = a < b ? b : a;
        const double gap = high - low + 1e-300, floor = low - lower[j], ceiling = upper[j] - high;
        below[j] = static_cast<float>(gap / (gap + 2 * floor));
        above[j] = static_cast<float>(gap / (gap + 2 * ceiling));
    }
    for (std::size_t j = 0; j < size; j += Floats::size) {
        const Floats draw = xsimd::to_float(Ints::load_unaligned(&draws_[j]) >> 8) * 0x1p-23F;
        const Twin<Floats> spreads =
            sqrt(sqrt(sqrt(sqrt(Twin(spread_power(Floats::load_unaligned(below + j), draw),
                                     spread_power(Floats::load_unaligned(above + j), draw))))));
        spreads.low.store_unaligned(below + j);
        spreads.high.store_unaligned(above + j);
    }
    std::copy(spreads_.begin(), spreads_.end(), wide_spreads_.begin());
    for (std::size_t j = 0; j < size; j += kLanes) {
        const Vec a = Vec::load_aligned(first + j), b = Vec::load_aligned(second + j);
        const Vec middle = (a + b) * 0.5, half = xsimd::abs(a - b) * 0.5;
        const auto blends = Vec::load_aligned(blends_[0] + j) > 0.0;
        const Vec low =
            xsimd::select(blends,
                          xsimd::max(Vec::load_aligned(lower + j),
                                     middle - Vec::load_unaligned(&wide_spreads_[j]) * half),
                          a);
        const Vec high =
            xsimd::select(blends,
                          xsimd::min(Vec::load_aligned(upper + j),
                                     middle + Vec::load_unaligned(&wide_spreads_[size + j]) * half),
                          b);
        const auto crossed = Vec::batch_bool_type::from_mask(coins(draws_[j]));
        const auto swapped = Vec::batch_bool_type::from_mask(coins(draws_[j + 1]));
        xsimd::select(crossed, xsimd::select(swapped, high, low), a).store_aligned(first + j);
        xsimd::select(crossed, xsimd::select(swapped, low, high), b).store_aligned(second + j);
    }
}

// The powers of all the mutations are taken together, in vectors.
void Variation::mutate(double* const* children, std::size_t count, Random& random) {
    const std::size_t dim = box_.dim();
    const float per_spared = 1 / std::log1p(-std::min(0.5F, 1 / static_cast<float>(dim)));
    mutations_.clear();
    // The gaps between mutated variables are geometric, so only those cost a draw.
    std::array<float, Floats::size> draws{};
    for (std::size_t place = 0, k = 0;; ++place, k = (k + 1) % draws.size()) {
        if (k == 0) {
            for (float& draw : draws) draw = static_cast<float>(1 - random.uniform());
            (xsimd::log(Floats::load_unaligned(draws.data())) * per_spared)
                .store_unaligned(draws.data());
        }
        place += static_cast<std::uint32_t>(draws[k]);
        if (place >= count * dim) break;
        const auto child = static_cast<std::uint32_t>(place) / static_cast<std::uint32_t>(dim);
        mutations_.push_back({children[child], place - child * dim});
    }
    apply_mutations(random);
}

void Variation::apply_mutations(Random& random) {
    for (std::size_t first = 0; first < mutations_.size(); first += Floats::size) {
        const std::size_t count = std::min(Floats::size, mutations_.size() - first);
        std::array<float, Floats::size> signs{}, draws{}, behind{}, steps{};
        for (std::size_t k = 0; k < count; ++k) {
            const auto [child, j] = mutations_[first + k];
            const double draw = random.symmetric();
            signs[k] = static_cast<float>(std::copysign(1.0, draw));
            draws[k] = static_cast<float>(std::abs(draw));
            behind[k] = 0.5F + signs[k] * static_cast<float>(box_.fraction(j, child[j]) - 0.5);
        }
        mutation_step(Floats::load_unaligned(behind.data()), Floats::load_unaligned(draws.data()))
            .store_unaligned(steps.data());
        for (std::size_t k = 0; k < count; ++k) {
            const auto [child, j] = mutations_[first + k];
            const double moved = box_.clip(j, child[j] + signs[k] * steps[k] * box_.width(j));
            child[j] =
                box_.is_plain() ? moved : mutated_kind(j, child[j], moved, signs[k], draws[k]);
        }
    }
}

// Choices and orders have no near values. Among few values, most steps would end where they began.
double Variation::mutated_kind(std::size_t j, double before, double moved, double sign,
                               double draw) const {
    const Steps* axis = steps_[j];
    if (is_key_[j] || (axis != nullptr && axis->unordered)) return box_.at_fraction(j, draw);
    if (axis == nullptr || is_logarithmic_[j] || axis->index(moved) != axis->index(before))
        return moved;
    return box_.clip(j, axis->position(axis->index(before) + sign));
}

void Variation::make_distinct(double* child, const double* parent, Random& random) {
    constexpr int kTries = 20;
    const std::size_t dim = box_.dim();
    const bool plain = box_.is_plain();
    if (!plain) box_.snap(parent, snapped_[1]);
    for (int tries = 0; tries < kTries; ++tries) {
        if (!plain) box_.snap(child, snapped_[0]);
        const double* point = plain ? child : snapped_[0];
        if (!std::equal(point, point + dim, plain ? parent : snapped_[1])) return;
        const std::size_t j = random.index(dim);
        if (tries < kTries / 2) {
            mutations_.assign(1, {child, j});
            apply_mutations(random);
        } else {
            child[j] = box_.at_fraction(j, random.uniform());
        }
    }
}

}  // namespace mscso
