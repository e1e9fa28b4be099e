#pragma once

#include <memory>

#include "stages/search.hpp"

namespace mscso {

// An algorithm that runs one stage after another. Each batch is an iteration.
class Staged : public Strategy {
  public:
    using Strategy::Strategy;

    void plan(const Progress& progress) final {
        if (!stage_ || progress.now >= ends_ || is_spent(*stage_)) {
            begins_ = progress.now;
            ends_ = kInfinity;
            wanted_ = progress.wanted;
            timed_ = progress.timed;
            start_next_stage();
        }
        stage_->want(progress.wanted);
        const double span = std::min(ends_, 1.0) - begins_;
        stage_->plan(span > 0 ? std::clamp((progress.now - begins_) / span, 0.0, 1.0) : 1);
    }

    Batch batch() const final { return stage_->batch(); }

    std::size_t batch_points() const final { return stage_ ? batch().points : 0; }

    Span propose(Span agents) final {
        stage_->propose(agents);
        return agents;
    }

    void observe(const Trials& trials, const Score* /*scores*/) override { observed_ = &trials; }

    bool accept(const Score* scores) final {
        evaluations_ += static_cast<double>(stage_->batch().points);
        stage_->accept(scores, observed_);
        leader_.offer(stage_->best().point(), without_slack(stage_->best().score));
        return true;
    }

    void adopt(const double* position, const Score& score) final {
        evaluations_ += 1;
        leader_.offer(position, without_slack(score));
        stage_ ? stage_->adopt(position, score) : population_.admit(position, score);
    }

    // The running stage keeps the evaluations that it was given, as far as they had a limit.
    void reschedule(double before, double now, double evaluations) final {
        evaluations_ = std::max(evaluations, 0.0);
        if (before <= 0 || now <= 0) return;
        begins_ *= now / before;
        ends_ *= now / before;
    }

    const Population& population() const final {
        return stage_ && stage_->population() != nullptr ? *stage_->population() : population_;
    }

    double maturity(const Progress& /*progress*/) const final {
        return stage_ ? stage_->maturity() : 0;
    }

    // The leader outlives the stages, so it is judged without their slack.
    void rerank(const Judge& judge) final {
        for (Score& score : population_.scores) judge.rank(score);
        judge.rank(leader_.score);
        leader_.score = without_slack(leader_.score);
        if (stage_) return stage_->rerank(judge);
        for (std::size_t i = 0; i < population_.size; ++i) {
            leader_.offer(population_.points[i], without_slack(population_.scores[i]));
        }
    }

    void persist(StateFields fields) override {
        Strategy::persist(fields);
        fields.field("evaluations", evaluations_);
        fields.field("begins", begins_);
        fields.field("ends", ends_);
        bool running = stage_ != nullptr;
        fields.field("running", running);
        if (!running) return;
        fields.bounded("stage_size", stage_size_, kLeastStageSize,
                       std::max(population_.size, kMostCoordinates / box_.dim()));
        if (fields.loading()) stage_ = blank_stage(random_, stage_size_);
        stage_->persist(fields.part("stage"));
    }

  protected:
    static constexpr std::size_t kLeastStageSize = 4, kMostCoordinates = 50'000'000;

    // Calls `run_stage`, and may set `ends_`.
    virtual void start_next_stage() = 0;
    // The kind of stage that is running, to be filled from a checkpoint.
    virtual std::unique_ptr<Search> blank_stage(Random random, std::size_t size) = 0;
    virtual bool is_spent(const Search& stage) const { return stage.finished(); }

    template <class Concrete>
    Concrete& run_stage(std::size_t size) {
        stage_.reset();  // first, so that two large stages never share the memory
        stage_size_ = size;
        stage_ = blank_stage(random_.spawn(), size);
        return static_cast<Concrete&>(*stage_);
    }

    // Null before the first.
    Search* stage() const { return stage_.get(); }

    std::size_t wanted_ = 1;                // points at once, as the next stage starts
    bool timed_ = false;                    // likewise
    double evaluations_ = 0;                // since the first population
    double begins_ = 0, ends_ = kInfinity;  // of the stage, as the run's progress

  private:
    std::unique_ptr<Search> stage_;
    std::size_t stage_size_ = 0;
    const Trials* observed_ = nullptr;
};

}  // namespace mscso
