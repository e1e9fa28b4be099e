// Checks the ranking of scores against the standard library's stable sort.
#include <cmath>

#include "checks.hpp"
#include "core/population.hpp"

namespace mscso::checks {
namespace {

// Costs that are spread out, crowded, tied or infinite, with or without infeasible points.
bool ranks_right(std::size_t count, double spread, bool constrained, Random& random) {
    std::vector<Score> scores(count);
    for (Score& score : scores) {
        const double kind = random.uniform();
        score.excess = constrained && random.coin() ? std::floor(3 * random.uniform()) : 0;
        score.cost = kind < 0.2 ? std::round(random.normal()) : 1 + spread * random.normal();
        if (kind > 0.98) score.cost = kind > 0.99 ? kInfinity : -kInfinity;
    }
    std::vector<std::size_t> order, wanted(count);
    std::iota(wanted.begin(), wanted.end(), std::size_t{0});
    std::stable_sort(wanted.begin(), wanted.end(),
                     [&](auto a, auto b) { return scores[a] < scores[b]; });
    rank_order(scores.data(), count, order);
    std::vector<std::size_t> disturbed = order;
    std::swap(disturbed[random.index(count)], disturbed[random.index(count)]);
    restore_order(scores.data(), disturbed);
    return order == wanted && disturbed == wanted &&
           index_of_best(scores.data(), count) == wanted[0];
}

}  // namespace

void check_ranking() {
    Random random = generator();
    for (int round = 0; round < 50; ++round) {
        for (const std::size_t count : {1, 7, 23, 24, 30, 100, 3000}) {
            for (const double spread : {0.0, 1e-15, 0.1, 1e200}) {
                for (const bool constrained : {false, true})
                    expect(ranks_right(count, spread, constrained, random), "a ranking");
            }
        }
    }
}

}  // namespace mscso::checks
