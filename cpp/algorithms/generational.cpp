#include "algorithms/generational.hpp"

#include "dominance/layers.hpp"
#include "simd/vector.hpp"

namespace mscso {

Generational::Generational(const Setup& setup, std::size_t room)
    : Strategy(setup),
      agents_(room + 2 * setup.agents, setup.box.dim()),
      children_(setup.agents, setup.box.dim()),
      judge_(setup.judge) {
    agents_.size = 0;
}

bool Generational::start() {
    select();
    return false;
}

bool Generational::accept(const Score* /*scores*/) {
    select();
    return true;
}

void Generational::observe(const Trials& trials, const Score* scores) {
    // Only failures can come before the number of objectives is known.
    if (trials.outputs().objectives > costs_.width) {
        costs_.width = trials.outputs().objectives;
        costs_.numbers.assign(scores_.size() * costs_.width, kNaN);
    }
    candidate_of_row_.assign(trials.size(), kNobody);
    std::array<double, kMostObjectives> costs{};
    for (std::size_t i = 0; i < trials.size(); ++i) {
        if (!is_finished(trials.states()[i])) continue;
        if (scores_.size() == agents_.points.size()) {  // as with many earlier evaluations
            candidate_of_row_.clear();
            select();
        }
        if (!judge_.costs(trials, i, costs.data())) costs.fill(kNaN);
        if (i < candidate_of_row_.size()) candidate_of_row_[i] = scores_.size();
        double* position = agents_.points[scores_.size()];
        box_.is_plain() ? copy_row(trials.point(i), position)
                        : box_.locate(trials.point(i), position);
        scores_.push_back(scores[i]);
        costs_.append(costs.data());
    }
}

// The rows are reordered, and none is copied.
void Generational::select() {
    const Indices chosen = survivors();
    std::vector<double*> rows(&agents_.points[0], &agents_.points[0] + scores_.size());
    agents_.size = 0;
    for (const std::size_t i : chosen) {
        agents_.scores[agents_.size] = scores_[i];
        agents_.points[agents_.size++] = std::exchange(rows[i], nullptr);
    }
    std::size_t spare = 0;
    for (double* row : rows) {
        rows[spare] = row;
        spare += row != nullptr ? 1 : 0;
    }
    for (std::size_t i = 0; i < spare; ++i) agents_.points[agents_.size + i] = rows[i];
    scores_.assign(agents_.scores.data(), agents_.scores.data() + agents_.size);
    costs_ = costs_.rows(chosen);
}

void Generational::copy_row(const double* from, double* to) const {
    for (std::size_t j = 0, dim = box_.dim(); j < dim; j += 2 * kLanes) {
        Vec::load_aligned(from + j).store_aligned(to + j);
        Vec::load_aligned(from + j + kLanes).store_aligned(to + j + kLanes);
    }
}

std::vector<Indices> Generational::leading_layers(std::size_t count, double tolerated) const {
    Indices comparable, others;
    comparable.reserve(scores_.size());
    for (std::size_t i = 0; i < scores_.size(); ++i) {
        (is_comparable(i, tolerated) ? comparable : others).push_back(i);
    }
    std::vector<Indices> layers = sort_into_layers(costs_, comparable);
    std::size_t held = 0, needed = 0;
    while (needed < layers.size() && held < count) held += layers[needed++].size();
    layers.resize(needed);
    if (held >= count) return layers;
    // Among equals the newest goes first, so that the agents drift across a plateau.
    std::sort(others.begin(), others.end(), [&](std::size_t a, std::size_t b) {
        return scores_[a].excess != scores_[b].excess ? scores_[a].excess < scores_[b].excess
                                                      : a > b;
    });
    for (std::size_t i = 0; i < others.size() && held + i < count; ++i)
        layers.push_back({others[i]});
    return layers;
}

void Generational::rerank(const Judge& judge) {
    for (Score& score : scores_) judge.rank(score);
    std::copy_n(scores_.begin(), agents_.size, agents_.scores.begin());
}

void Generational::persist(StateFields fields) {
    Strategy::persist(fields);
    std::size_t candidates = scores_.size();
    fields.bounded("candidates", candidates, 0, agents_.points.size());
    fields.bounded("agents", agents_.size, 0, candidates);
    Rows positions(candidates, box_.dim());
    for (std::size_t i = 0; i < candidates; ++i) positions.assign(i, agents_.points[i]);
    fields.field("positions", positions);
    scores_.resize(candidates);
    fields.field("scores", scores_);
    const std::size_t width = std::max<std::size_t>(2, judge_.outputs().objectives);
    fields.bounded("objectives", costs_.width, 2, width);
    costs_.numbers.resize(scores_.size() * costs_.width);
    fields.field("costs", costs_.numbers);
    for (std::size_t i = 0; i < scores_.size(); ++i) {
        fields.require(
            std::isnan(costs_[i][0]) || !std::isnan(leading_value(costs_[i], costs_.width)),
            "costs");
    }
    fields.field("children", children_);
    fields.bounded("brood", brood_, 0, children_.size());
    for (std::size_t i = 0; i < candidates; ++i) agents_.copy_in(i, positions[i], scores_[i]);
}

}  // namespace mscso
