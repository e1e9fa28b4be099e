// A point's exclusive region is star-shaped about it. So rays from the point to the far faces of
// the region's bounding box measure it: each counts the share that it travels, to the power M.
// Compare Shang, Ishibuchi and Ni (2020), whose rays are not fitted to the box.
#include "dominance/exclusive_volumes.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <limits>

namespace mscso {
namespace {

constexpr std::size_t kRays = 96, kMostIntruders = 32;
constexpr float kAbsent = std::numeric_limits<float>::infinity();

// From 1 upwards, floats are evenly spaced and their differences never subnormal.
float coordinate(double cost) { return static_cast<float>(1 + std::min(cost, 1e6)); }

template <class Visit>
void for_each_lane(Floats::batch_bool_type marked, std::size_t first, Visit visit) {
    for (std::uint64_t lanes = marked.mask(); lanes != 0; lanes &= lanes - 1) {
        visit(first + std::bitset<64>(~lanes & (lanes - 1)).count());
    }
}

}  // namespace

ExclusiveVolumes::ExclusiveVolumes(const Costs& points, double reference)
    : points_(points),
      stride_((points.size() + Floats::size - 1) / Floats::size * Floats::size),
      width_(points.width),
      reference_(coordinate(reference)),
      columns_(stride_ * width_, kAbsent),
      slowness_(kRays * width_, 1),
      point_(width_),
      box_(width_),
      per_side_(width_),
      leaves_(points, Floats::size),
      slots_(points.size()),
      corner_stride_((leaves_.lows.size() + Floats::size - 1) / Floats::size * Floats::size),
      corners_(corner_stride_ * width_, kAbsent) {
    for (std::size_t slot = 0; slot < points.size(); ++slot) slots_[leaves_.rows[slot]] = slot;
    for (std::size_t i = 0; i < points.size(); ++i) restore(i);
    // The rays take the faces in turn, and cover each by the additive sequence of Roberts (2018).
    double ratio = 2, step = 1;
    for (int k = 0; k < 20; ++k) ratio = std::pow(1 + ratio, 1 / static_cast<double>(width_));
    for (std::size_t axis = 1; axis < width_; ++axis) {
        step /= ratio;
        for (std::size_t ray = 0; ray < kRays; ++ray) {
            const std::size_t turn = ray / width_;
            const double along = 0.5 + step * static_cast<double>(width_ > 4 ? ray : turn);
            slowness_[(ray + axis) % width_ * kRays + ray] =
                static_cast<float>(1 / std::max(along - std::floor(along), 1e-3));
        }
    }
}

void ExclusiveVolumes::remove(std::size_t row) {
    for (std::size_t k = 0; k < width_; ++k) columns_[k * stride_ + slots_[row]] = kAbsent;
}

void ExclusiveVolumes::restore(std::size_t row) {
    for (std::size_t k = 0; k < width_; ++k) {
        float& corner = corners_[k * corner_stride_ + slots_[row] / Floats::size];
        corner =
            std::min(corner, columns_[k * stride_ + slots_[row]] = coordinate(points_[row][k]));
    }
}

// Visits each vector of points whose lower corner is less than `limit(k)` beyond the loaded point.
// It starts near that point, where the limits fall soonest.
template <class Limit, class Visit>
void ExclusiveVolumes::for_each_near(std::size_t row, Limit limit, Visit visit) const {
    std::size_t leaf = slots_[row] / Floats::size / Floats::size * Floats::size;
    for (std::size_t done = 0; done < corner_stride_; done += Floats::size) {
        Floats::batch_bool_type is_near(true);
        for (std::size_t k = 0; k < width_; ++k) {
            const Floats corners = Floats::load_unaligned(&corners_[k * corner_stride_ + leaf]);
            is_near = is_near && corners - point_[k] < limit(k);
        }
        for_each_lane(is_near, leaf, [&](std::size_t each) { visit(each * Floats::size); });
        leaf = leaf + Floats::size < corner_stride_ ? leaf + Floats::size : 0;
    }
}

void ExclusiveVolumes::load_point(std::size_t row) {
    for (std::size_t k = 0; k < width_; ++k) point_[k] = coordinate(points_[row][k]);
}

std::size_t ExclusiveVolumes::nearest(std::size_t row) {
    load_point(row);
    constexpr float kBeyondRounding = 1.001F;
    std::pair<float, std::size_t> best{kAbsent, 0};
    const auto limit = [&](std::size_t /*k*/) {
        return kBeyondRounding * std::sqrt(best.first) + 1e-6F;
    };
    for_each_near(row, limit, [&](std::size_t first) {
        Floats distance(0.0F);
        for (std::size_t k = 0; k < width_; ++k) {
            distance += square(gaps(k, first));
        }
        for_each_lane(distance <= best.first && distance < kAbsent, first, [&](std::size_t i) {
            best = std::min(best, {distance.get(i - first), leaves_.rows[i]});
        });
    });
    return best.second;
}

double ExclusiveVolumes::of(std::size_t row) {
    load_point(row);
    remove(row);
    double volume = 0;
    if (find_box(row)) {
        find_intruders(row);
        volume = free_share_of_box();
        for (const float side : box_) volume *= side;
    }
    restore(row);
    return volume;
}

// A side ends at the reference, or at the first point that is worse in that objective alone.
// Returns false if the box is empty.
bool ExclusiveVolumes::find_box(std::size_t row) {
    std::array<Floats, kMostObjectives> sides;
    for (std::size_t k = 0; k < width_; ++k) sides[k] = Floats(reference_ - point_[k]);
    bool is_covered = false;
    const auto side = [&](std::size_t k) { return xsimd::reduce_min(sides[k]); };
    for_each_near(row, side, [&](std::size_t first) {
        Floats largest(0.0F), second(0.0F);
        for (std::size_t k = 0; k < width_; ++k) {
            second = xsimd::max(second, xsimd::min(largest, gaps(k, first)));
            largest = xsimd::max(largest, gaps(k, first));
        }
        is_covered = is_covered || xsimd::any(largest == 0.0F);
        const Floats limit = xsimd::select(second == 0.0F, largest, Floats(kAbsent));
        for (std::size_t k = 0; k < width_; ++k) {
            const Floats own = xsimd::select(gaps(k, first) > 0.0F, limit, Floats(kAbsent));
            sides[k] = xsimd::min(sides[k], own);
        }
    });
    for (std::size_t k = 0; k < width_; ++k) box_[k] = side(k);
    return !is_covered && *std::min_element(box_.begin(), box_.end()) > 0;
}

// The points whose regions reach furthest into the box.
void ExclusiveVolumes::find_intruders(std::size_t row) {
    constexpr float kInside = 0.9999F;  // those that bound the box are outside
    for (std::size_t k = 0; k < width_; ++k) per_side_[k] = 1 / box_[k];
    intruders_.clear();
    std::array<float, Floats::size> shares;
    for_each_near(
        row, [&](std::size_t k) { return box_[k]; },
        [&](std::size_t first) {
            Floats share(0.0F);  // of its way, which every ray goes before it meets that region
            for (std::size_t k = 0; k < width_; ++k) {
                share = xsimd::max(share, gaps(k, first) * per_side_[k]);
            }
            share.store_unaligned(shares.data());
            for_each_lane(share < kInside, first, [&](std::size_t i) {
                intruders_.emplace_back(shares[i - first], leaves_.rows[i]);
            });
        });
    if (intruders_.size() <= kMostIntruders) return;
    std::nth_element(intruders_.begin(), intruders_.begin() + kMostIntruders, intruders_.end());
    intruders_.resize(kMostIntruders);
}

double ExclusiveVolumes::free_share_of_box() const {
    constexpr std::size_t kVectors = kRays / Floats::size;
    std::array<Floats, kVectors> free, met;
    free.fill(Floats(1.0F));
    for (const auto& intruder : intruders_) {
        met.fill(Floats(0.1F));  // less would add nothing but subnormal powers
        for (std::size_t k = 0; k < width_; ++k) {
            const float gap =
                (columns_[k * stride_ + slots_[intruder.second]] - point_[k]) * per_side_[k];
            for (std::size_t v = 0; v < kVectors; ++v) {
                const float* slowness = &slowness_[k * kRays + v * Floats::size];
                met[v] = xsimd::max(met[v], gap * Floats::load_unaligned(slowness));
            }
        }
        for (std::size_t v = 0; v < kVectors; ++v) free[v] = xsimd::min(free[v], met[v]);
    }
    Floats sum(0.0F);
    for (const Floats& share : free) {
        Floats power = share;
        for (std::size_t k = 1; k < width_; ++k) power *= share;
        sum += power;
    }
    return xsimd::reduce_add(sum) / kRays;
}

}  // namespace mscso
