#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/state.hpp"
#include "dominance/costs.hpp"

namespace mscso {

// The indices of the scores, best first; ties keep their order.
void rank_order(const Score* scores, std::size_t count, std::vector<std::size_t>& order);

inline Indices ranked(const Score* scores, std::size_t count) {
    Indices order;
    rank_order(scores, count, order);
    return order;
}
// The same for an order of all the scores, and quicker if it still holds.
void restore_order(const Score* scores, std::vector<std::size_t>& order);

// The first of the best scores.
std::size_t index_of_best(const Score* scores, std::size_t count);

// Points with their scores. `size` may shrink below the capacity it was made with.
struct Population {
    Rows points;
    std::vector<Score> scores;
    std::size_t size;

    Population(std::size_t count, std::size_t dim)
        : points(count, dim), scores(count), size(count) {}

    std::size_t best() const { return index_of_best(scores.data(), size); }

    std::size_t worst() const {
        return static_cast<std::size_t>(std::max_element(scores.data(), scores.data() + size) -
                                        scores.data());
    }

    // Takes the candidate's row and leaves the agent's old one in its place.
    void replace(std::size_t agent, double*& candidate, const Score& score) {
        std::swap(points[agent], candidate);
        scores[agent] = score;
    }

    void copy_in(std::size_t agent, const double* point, const Score& score) {
        points.assign(agent, point);
        scores[agent] = score;
    }

    // Each does the same only if it is better than the agent.
    bool replace_if_better(std::size_t agent, double*& candidate, const Score& score) {
        const bool better = score < scores[agent];
        if (better) replace(agent, candidate, score);
        return better;
    }
    void copy_in_if_better(std::size_t agent, const double* point, const Score& score) {
        if (score < scores[agent]) copy_in(agent, point, score);
    }

    // In place of the worst agent, if it is better than all. Lesser ones would cost variety.
    void admit(const double* point, const Score& score) {
        if (score < scores[best()]) copy_in(worst(), point, score);
    }

    // Best first.
    void sort();

    void persist(StateFields fields) {
        fields.field("points", points);
        fields.field("scores", scores);
        fields.bounded("size", size, 1, scores.size());
    }
};

// A copy of the best point seen.
struct Leader {
    Rows row;
    Score score;

    explicit Leader(std::size_t dim) : row(1, dim) {}

    const double* point() const { return row[0]; }
    void take(const double* candidate, const Score& its_score) {
        row.assign(0, candidate);
        score = its_score;
    }
    void offer(const double* candidate, const Score& its_score) {
        if (its_score < score) take(candidate, its_score);
    }
    void offer(const Population& population) {
        const std::size_t best = population.best();
        offer(population.points[best], population.scores[best]);
    }

    void persist(StateFields fields) {
        fields.field("point", row);
        fields.field("score", score);
    }
};

}  // namespace mscso
