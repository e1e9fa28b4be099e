#include "core/algorithm.hpp"

namespace mscso {

Algorithm::Algorithm(const Setup& setup)
    : box_(setup.box),
      random_(setup.random),
      population_(setup.agents, setup.box.dim()),
      leader_(setup.box.dim()) {
    streams_.reserve(setup.agents);
    for (std::size_t i = 0; i < setup.agents; ++i) streams_.emplace_back(random_);
    leader_.row.assign(0, box_.centre());
}

void Algorithm::scatter(Rows& points) {
    for (std::size_t i = 0; i < points.size(); ++i) {
        for (std::size_t j = 0; j < box_.dim(); ++j) {
            points[i][j] = box_.at_fraction(j, random_.uniform());
        }
    }
}

void Algorithm::rerank(const Ranking& ranking) {
    for (Score& score : population_.scores) ranking.rank(score);
    ranking.rank(leader_.score);
    leader_.offer(population_);
}

void Algorithm::archive(Archive archive) {
    archive.field("random", random_);
    archive.field("streams", streams_);
    population_.archive(archive.part("population"));
    leader_.archive(archive.part("leader"));
}

}  // namespace mscso
