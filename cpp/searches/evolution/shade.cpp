#include "searches/evolution/shade.hpp"

namespace mscso {
namespace {

constexpr double kBoldF = 0.8, kBoldCr = 0.95;  // near the pair that jSO holds fixed
constexpr double kTerminal = -1;                // a memory of CR that stays at 0 for good

std::size_t times(double factor, std::size_t size) {
    return static_cast<std::size_t>(std::lround(factor * static_cast<double>(size)));
}

}  // namespace

Shade::Shade(const Box& box, Random random, std::size_t size, const Variant& variant, Walks walks)
    : Evolution(box, random, size, walks),
      variant_(variant),
      retired_(times(variant_.archive_rate, size), box.dim()),
      f_memory_(kMemories, 0.5),
      cr_memory_(kMemories, variant.first_cr),
      f_(size),
      cr_(size) {}

void Shade::prepare() {
    guides_ = std::max<std::size_t>(2, times(variant_.top_share, kept_.size));
    const std::size_t room = times(variant_.archive_rate, kept_.size);
    while (retired_count_ > room) {
        const std::size_t dropped = random_.index(retired_count_);
        std::swap(retired_[dropped], retired_[--retired_count_]);
    }
}

bool Shade::choose(std::size_t agent, Mutation& mutation) {
    f_[agent] = cr_[agent] = 0;  // a walk has no part in the memory
    if (try_walk(agent, kept_.points[agent])) return false;
    Random& random = streams_[agent].scalar;
    const std::size_t memory = random.index(kMemories), size = kept_.size;
    const bool bold = random.uniform() < variant_.bold_share;
    const double mean_cr = bold ? kBoldCr : cr_memory_[memory];
    cr_[agent] = mean_cr >= 0 ? std::clamp(mean_cr + 0.1 * normal_for(agent, 0), 0.0, 1.0) : 0;
    // The ratio of two normal draws is a Cauchy draw.
    const double mean_f = bold ? kBoldF : f_memory_[memory];
    double f = mean_f + 0.1 * normal_for(agent, 1) / normal_for(agent, 2);
    while (!(f > 0)) f = mean_f + 0.1 * random.cauchy();
    f_[agent] = std::min(f, 1.0);

    const std::size_t guide = order_[random.index(guides_)];
    const std::size_t plus = random.index_except(size, agent);
    std::size_t minus = plus;
    while (minus == plus) minus = random.index_except(size + retired_count_, agent);
    const Rows& points = kept_.points;
    const double* const* pool = minus < size ? points.data() : retired_.data();
    mutation = {points[agent], points[guide],
                points[plus],  pool[minus < size ? minus : minus - size],
                f_[agent],     cr_[agent]};
    return true;
}

void Shade::select(const Score* scores) {
    Lehmer f, cr;
    const std::size_t room = times(variant_.archive_rate, kept_.size);
    for (std::size_t i = 0; i < count_; ++i) {
        if (kept_.scores[i] < scores[i]) continue;
        if (scores[i] < kept_.scores[i]) {
            const double gain = improvement(scores[i], kept_.scores[i]);
            f.add(gain, f_[i]);
            cr.add(gain, cr_[i]);
            retire(i, room);
        }
        kept_.replace(i, trials_[i], scores[i]);
    }
    if (f.sum == 0) return;
    double &mean_f = f_memory_[next_memory_], &mean_cr = cr_memory_[next_memory_];
    if (variant_.averaged) {
        mean_f = (mean_f + f.mean_or(0)) / 2;
        mean_cr = (mean_cr + cr.mean_or(0)) / 2;
    } else {
        mean_f = f.mean_or(0);
        if (mean_cr != kTerminal) mean_cr = cr.mean_or(kTerminal);
    }
    next_memory_ = (next_memory_ + 1) % kMemories;
}

void Shade::retire(std::size_t agent, std::size_t room) {
    const bool full = retired_count_ >= room;
    std::swap(retired_[full ? random_.index(retired_count_) : retired_count_++],
              kept_.points[agent]);
}

void Shade::persist(StateFields fields) {
    Evolution::persist(fields);
    fields.field("retired", retired_);
    fields.bounded("retired_count", retired_count_, 0, retired_.size());
    fields.bounded("next_memory", next_memory_, 0, kMemories - 1);
    fields.field("f_memory", f_memory_);
    for (const double f : f_memory_) fields.require(f >= 0, "f_memory");
    fields.field("cr_memory", cr_memory_);
    fields.field("f", f_);
    fields.field("cr", cr_);
}

}  // namespace mscso
