// NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).
#include "algorithms/generational.hpp"
#include "algorithms/registry.hpp"
#include "algorithms/variation.hpp"
#include "dominance/sort_keyed.hpp"

namespace mscso {
namespace {

// For each point of a layer, the sides of the box between its neighbours, as shares of the layer's.
std::vector<double> crowding_distances(const Costs& costs, const Indices& layer) {
    std::vector<double> distances(layer.size(), layer.size() > 2 ? 0 : kInfinity);
    if (layer.size() <= 2) return distances;
    Indices order = all_indices(layer.size());
    for (std::size_t k = 0; k < costs.width; ++k) {
        const auto cost = [&](std::size_t i) { return costs[layer[i]][k]; };
        if (k > 0 && costs.width > 2) {  // otherwise the layer's own order serves
            std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
                return cost(a) != cost(b) ? cost(a) < cost(b) : a < b;
            });
        }
        const double span = half_difference(cost(order.back()), cost(order.front()));
        if (span == 0) continue;
        distances[order.front()] = distances[order.back()] = kInfinity;
        for (std::size_t i = 1; i + 1 < order.size(); ++i) {
            distances[order[i]] += half_difference(cost(order[i + 1]), cost(order[i - 1])) / span;
        }
    }
    return distances;
}

class Nsga2 final : public Generational {
  public:
    explicit Nsga2(const Setup& setup) : Generational(setup, setup.agents), variation_(setup.box) {}

    void plan(const Progress& /*progress*/) override {
        constexpr double kCrossover = 0.9;
        brood_ = children_.size();
        const Rows& agents = population().points;
        parents_.resize(brood_);
        for (std::size_t i = 0; i < brood_; ++i) {
            parents_[i] = agents[tournament()];
            copy_row(parents_[i], children_[i]);
        }
        for (std::size_t i = 0; i + 1 < brood_; i += 2) {
            if (random_.uniform() < kCrossover)
                variation_.cross(children_[i], children_[i + 1], random_);
        }
        variation_.mutate(&children_[0], brood_, random_);
        for (std::size_t i = 0; i < brood_; ++i)
            variation_.make_distinct(children_[i], parents_[i], random_);
    }

  private:
    // The agents stand in the order of the crowded comparison, so the lower index wins.
    std::size_t tournament() {
        const std::size_t size = population().size, first = random_.index(size);
        return std::min(first, random_.index(size));
    }

    Indices survivors() override {
        Indices chosen;
        chosen.reserve(scores_.size());
        std::vector<Keyed> by_room;
        for (const Indices& layer : leading_layers(children_.size(), 0)) {
            const std::vector<double> distances = crowding_distances(costs_, layer);
            by_room.clear();
            for (std::size_t i = 0; i < layer.size(); ++i) {
                if (distances[i] == kInfinity) {
                    chosen.push_back(layer[i]);
                } else {
                    by_room.emplace_back(-distances[i], layer[i]);
                }
            }
            sort_keyed(by_room, std::less<>());
            for (const auto& entry : by_room) chosen.push_back(entry.second);
        }
        chosen.resize(std::min(chosen.size(), children_.size()));
        return chosen;
    }

    Variation variation_;
    std::vector<const double*> parents_;
};

}  // namespace

Method nsga2_method() {
    return {"nsga2",
            "NSGA-II: non-dominated sorting and crowding",
            make<Nsga2>,
            {},
            2,
            [](std::size_t /*dim*/, double /*evaluations*/) { return std::size_t{100}; },
            /*revision=*/1,
            {/*partial_batches=*/true}};
}

}  // namespace mscso
