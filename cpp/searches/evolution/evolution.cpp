#include "searches/evolution/evolution.hpp"

namespace mscso {

Evolution::Evolution(const Box& box, Random random, std::size_t size, Walks walks)
    : Search(box, random, size, size),
      streams_(make_streams(size, random_)),
      mutated_(size),
      walks_(walks),
      centre_(1, box.dim()),
      normals_(Rows::padded(3 * size)) {
    maturity_ = 0;
}

void Evolution::start_from(const Population& population) {
    rank_order(population.scores.data(), population.size, order_);
    for (std::size_t i = 0; i < kept_.size; ++i)
        kept_.copy_in(i, population.points[order_[i]], population.scores[order_[i]]);
    best_.take(kept_.points[0], kept_.scores[0]);
    filled_ = true;
    on_filled();
}

void Evolution::plan(double elapsed) {
    maturity_ = std::max(maturity_, elapsed);
    if (filled_) {
        const auto surplus = static_cast<double>(trials_.size() - kLeastSize);
        const auto scheduled = static_cast<std::size_t>(std::lround(surplus * (1 - elapsed)));
        shrink_to(std::max(kLeastSize + scheduled, wanted_));
        rank_order(kept_.scores.data(), kept_.size, order_);
        elapsed_ = elapsed;
        if (walks_.lens) find_mean(kept_, centre_[0]);
        draw_normals();
        prepare();
    } else {
        scatter(box_, random_, trials_);
    }
    count_ = kept_.size;
}

void Evolution::draw_normals() {
    VectorRandom random(streams_[0]);
    for (std::size_t k = 0; k < 3 * kept_.size; k += Floats::size)
        normal(random).store_unaligned(&normals_[k]);
}

void Evolution::shrink_to(std::size_t size) {
    if (kept_.size > size + 2) {
        kept_.sort();
        kept_.size = size;
    }
    while (kept_.size > size) {
        const std::size_t worst = kept_.worst(), last = --kept_.size;
        kept_.replace(worst, kept_.points[last], kept_.scores[last]);
    }
}

// Choosing has branches that cannot be predicted, and crossing waits for memory. Apart, the waits
// of several agents overlap.
void Evolution::propose(Span agents) {
    constexpr std::size_t kGroup = 32;
    std::array<Mutation, kGroup> mutations;
    for (std::size_t first = agents.first; filled_ && first < agents.last; first += kGroup) {
        const std::size_t count = std::min(kGroup, agents.last - first);
        for (std::size_t k = 0; k < count; ++k) {
            if (!choose(first + k, mutations[k])) mutations[k].x = nullptr;
        }
        for (std::size_t k = 0; k < count; ++k) {
            mutated_[first + k] = 0;
            if (mutations[k].x != nullptr) cross(first + k, mutations[k]);
        }
    }
}

// A trial that comes back late has lost its parent, so it competes with the worst agent.
void Evolution::adopt(const double* position, const Score& score) {
    if (!filled_ || !(score < kept_.scores[kept_.worst()])) return;
    kept_.copy_in(kept_.worst(), position, score);
    best_.offer(position, score);
}

bool Evolution::walk(std::size_t agent, const double* x) {
    Stream& stream = streams_[agent];
    const double* prey = kept_.points[order_[stream.scalar.index(2 + kept_.size / 8)]];
    return walks_.try_one(Walls(box_), {x, prey, centre_[0], elapsed_}, stream, trials_[agent]);
}

// Binomial crossover into the agent's trial.
XSIMD_INLINE void Evolution::cross(std::size_t agent, const Mutation& mutation) {
    const Walls walls(box_);
    const auto mutant = [&walls, mutation](std::size_t j) {
        const Block x = Block::load(mutation.x + j);
        const Block towards_guide = Block::load(mutation.guide + j) - x;
        const Block v = fma(
            mutation.f,
            towards_guide + (Block::load(mutation.plus + j) - Block::load(mutation.minus + j)), x);
        // A coordinate that leaves the box goes halfway to the bound.
        const Block lower = Block::load(walls.lower + j), upper = Block::load(walls.upper + j);
        return if_less(v, lower, (x + lower) * 0.5, if_less(upper, v, (x + upper) * 0.5, v));
    };
    Stream& stream = streams_[agent];
    const auto forced = static_cast<std::int32_t>(stream.scalar.index(walls.dim));
    const auto dim = static_cast<std::int32_t>(walls.dim);
    const auto threshold = static_cast<std::int32_t>(mutation.crossover * 0x1p30);
    Ints index = xsimd::make_iota_batch_constant<std::int32_t>();
    std::size_t taken = 0;
    VectorRandom random(stream);
    walls.fill(trials_[agent], [&](std::size_t j) {
        const auto chosen =
            ((random.bits() & Ints(0x3fffffff)) < threshold || index == forced) && index < dim;
        index += static_cast<std::int32_t>(Ints::size);
        taken += xsimd::count(chosen);
        const Block mark(
            xsimd::select(xsimd::batch_bool_cast<float>(chosen), Floats(0), Floats(1)));
        return if_less(mark, 0.5, mutant(j), Block::load(mutation.x + j));
    });
    mutated_[agent] = static_cast<double>(taken) / dim;
}

void Evolution::learn(const Score* scores) {
    if (filled_) {
        select(scores);
    } else {
        for (std::size_t i = 0; i < count_; ++i) kept_.replace(i, trials_[i], scores[i]);
        filled_ = true;
        on_filled();
    }
    measure_spread(kept_.scores[kept_.best()], kept_.scores[kept_.worst()]);
    finished_ = values_have_converged() || points_have_converged();
}

bool Evolution::points_have_converged() const {
    constexpr double kCollapsed = 1e-13;  // of the box's width
    for (std::size_t i = 1; i < kept_.size; ++i) {
        for (std::size_t j = 0; j < box_.dim(); ++j) {
            const double apart = std::abs(kept_.points[i][j] - kept_.points[0][j]);
            if (apart > kCollapsed * box_.width(j)) return false;
        }
    }
    return true;
}

void Evolution::persist(StateFields fields) {
    Search::persist(fields);
    fields.require(kept_.size >= kLeastSize && count_ == kept_.size, "count");
    fields.field("streams", streams_);
    fields.field("filled", filled_);
}

}  // namespace mscso
