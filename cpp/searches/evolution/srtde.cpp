#include "searches/evolution/srtde.hpp"

namespace mscso {

Srtde::Srtde(const Box& box, Random random, std::size_t size, Walks walks)
    : Evolution(box, random, size, walks),
      top_(2 * size, box.dim()),
      cr_memory_(kMemories, 1),
      targets_(size) {}

void Srtde::on_filled() {
    top_.size = kept_.size;
    for (std::size_t i = 0; i < kept_.size; ++i) top_.copy_in(i, kept_.points[i], kept_.scores[i]);
}

void Srtde::prepare() {
    top_.sort();
    top_.size = kept_.size;
    // Both formulas are those of the paper.
    mean_f_ = 0.4 + 0.25 * std::tanh(5 * success_rate_);
    const double share = 0.7 * std::exp(-7 * success_rate_);
    guides_ =
        std::max<std::size_t>(2, static_cast<std::size_t>(share * static_cast<double>(top_.size)));
}

bool Srtde::choose(std::size_t agent, Mutation& mutation) {
    constexpr double kPressure = 3;  // rank r of n is drawn with a weight of exp(-3 r / n)
    // Some trials take any CR, so that the memory can find a low one.
    constexpr double kFreeShare = 0.1;
    Random& random = streams_[agent].scalar;
    const std::size_t size = kept_.size, target = random.index(size);
    targets_[agent] = target;
    if (try_walk(agent, kept_.points[target])) return false;

    std::size_t plus = target;
    while (plus == target) {
        const double rank =
            -std::log(1 - random.uniform() * (1 - std::exp(-kPressure))) / kPressure;
        plus =
            order_[std::min(static_cast<std::size_t>(rank * static_cast<double>(size)), size - 1)];
    }
    const std::size_t guide = random.index(guides_), minus = random.index_except(size, guide);
    const double f = mean_f_ + 0.02 * normal_for(agent, 0);
    double cr = cr_memory_[random.index(kMemories)];
    cr = random.uniform() < kFreeShare ? random.uniform() : cr + 0.05 * normal_for(agent, 1);
    mutation = {kept_.points[target],
                top_.points[guide],
                kept_.points[plus],
                top_.points[minus],
                f,
                cr > 0 ? std::min(cr, 1.0) : 0};
    return true;
}

void Srtde::select(const Score* scores) {
    Lehmer cr;
    winners_.clear();
    for (std::size_t i = 0; i < count_; ++i) {
        const Score& held = kept_.scores[targets_[i]];
        if (held < scores[i]) continue;
        if (scores[i] < held) cr.add(improvement(scores[i], held), mutated_[i]);
        winners_.push_back(i);
    }
    std::size_t free = kept_.size;
    for (const std::size_t i : winners_) {
        top_.copy_in(free++, trials_[i], scores[i]);
        oldest_ %= kept_.size;
        kept_.replace(oldest_++, trials_[i], scores[i]);
    }
    top_.size = free;
    success_rate_ = static_cast<double>(winners_.size()) / static_cast<double>(count_);
    if (cr.sum == 0) return;
    cr_memory_[next_memory_] = (cr_memory_[next_memory_] + cr.mean_or(0)) / 2;
    next_memory_ = (next_memory_ + 1) % kMemories;
}

void Srtde::rerank(const Judge& judge) {
    Evolution::rerank(judge);
    for (Score& score : top_.scores) judge.rank(score);
}

void Srtde::persist(StateFields fields) {
    Evolution::persist(fields);
    top_.persist(fields.part("top"));
    fields.require(top_.size >= kept_.size, "top.size");
    fields.bounded("oldest", oldest_, 0, trials_.size());
    fields.bounded("next_memory", next_memory_, 0, kMemories - 1);
    fields.field("success_rate", success_rate_);
    fields.require(success_rate_ >= 0 && success_rate_ <= 1, "success_rate");
    fields.field("cr_memory", cr_memory_);
    fields.indices("targets", targets_, trials_.size() - 1);
    fields.field("cr", mutated_);
}

}  // namespace mscso
