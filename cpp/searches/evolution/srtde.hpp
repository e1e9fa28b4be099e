#pragma once

#include "searches/evolution/evolution.hpp"

namespace mscso {

// Differential evolution after L-SRTDE (Stanovov and Semenkin 2024). The population is a front of
// the newest successes, which can drift uphill; the best points are kept beside it. F and the
// greed of the mutation follow the success rate.
class Srtde final : public Evolution {
  public:
    Srtde(const Box& box, Random random, std::size_t size, Walks walks);

    void rerank(const Judge& judge) override;
    void persist(StateFields fields) override;

  private:
    static constexpr std::size_t kMemories = 5;

    void on_filled() override;
    void prepare() override;
    bool choose(std::size_t agent, Mutation& mutation) override;
    void select(const Score* scores) override;

    Population top_;  // best first, with room for a batch of successes
    std::size_t oldest_ = 0, next_memory_ = 0;
    double success_rate_ = 0.5;
    std::vector<double> cr_memory_;
    std::vector<std::size_t> targets_;  // of each trial

    double mean_f_ = 0;
    std::size_t guides_ = 0;
    std::vector<std::size_t> winners_;
};

}  // namespace mscso
