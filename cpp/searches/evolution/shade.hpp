#pragma once

#include "searches/evolution/evolution.hpp"

namespace mscso {

// L-SHADE (Tanabe and Fukunaga 2014): current-to-pbest/1 with an archive of beaten parents, and
// a memory of the F and CR that succeeded.
class Shade final : public Evolution {
  public:
    struct Variant {
        double top_share, archive_rate, first_cr;
        double bold_share;  // of trials with a high F and CR, which can follow a thin ridge
        bool averaged;      // a memory moves only halfway, and its CR never sticks at 0
    };
    static constexpr Variant kPublished{0.11, 2.6, 0.5, 0, false};
    // After jSO (Brest, Maucec and Boskovic 2017).
    static constexpr Variant kTempered{0.2, 1, 0.8, 0.15, true};

    Shade(const Box& box, Random random, std::size_t size, const Variant& variant, Walks walks);

    void persist(StateFields fields) override;

  private:
    static constexpr std::size_t kMemories = 6;

    void prepare() override;
    bool choose(std::size_t agent, Mutation& mutation) override;
    void select(const Score* scores) override;
    void retire(std::size_t agent, std::size_t room);

    Variant variant_;
    Rows retired_;
    std::size_t retired_count_ = 0, next_memory_ = 0;
    std::size_t guides_ = 0;  // how many of the best may guide a trial
    std::vector<double> f_memory_, cr_memory_;
    std::vector<double> f_, cr_;  // of each trial
};

}  // namespace mscso
