#pragma once

#include "searches/local/descent.hpp"

namespace mscso {

// Refines the continuous variables of the best point. Passes of SQP or L-BFGS follow each other,
// each with a fresh model, while they gain.
class Polish final : public Search {
  public:
    Polish(const Box& box, Random random, const Judge& judge, const Ledger& ledger,
           const TrialTable& table);

    Batch batch() const override { return pass_->batch(); }
    void persist(StateFields fields) override;

  private:
    void plan(double elapsed) override { pass_->ask(wanted_, elapsed); }
    void learn(const Score* scores) override;
    bool takes_turns() const;
    void make_pass();
    void start_pass();

    Precision precision_;
    Evidence evidence_;
    std::unique_ptr<LocalSearch> pass_;
    std::uint64_t passes_ = 0, spent_ = 0;  // the latter are the evaluations of this pass
    Score before_;                          // the run's best as the pass began
};

}  // namespace mscso
