#include "core/algorithm.hpp"

namespace mscso {

Algorithm::Algorithm(const Setup& setup)
    : box_(setup.box),
      random_(setup.random),
      population_(setup.agents, setup.box.dim()),
      leader_(setup.box.dim()) {
    scatter(box_, random_, population_.points);
    leader_.row.assign(0, population_.points[0]);
}

void Algorithm::rerank(const Ranking& ranking) {
    for (Score& score : population_.scores) ranking.rank(score);
    ranking.rank(leader_.score);
    leader_.offer(population_);
}

void Algorithm::archive(Archive archive) {
    archive.field("random", random_);
    population_.archive(archive.part("population"));
    leader_.archive(archive.part("leader"));
}

}  // namespace mscso
