#pragma once

#include "searches/local/local_problem.hpp"
#include "searches/schedule/local_search.hpp"

namespace mscso {

// The ground that SQP stands on: a present point, and an exact penalty to compare others by.
class ModelSearch : public LocalSearch {
  public:
    ModelSearch(const Box& box, Random random, const Evidence& evidence,
                const std::vector<std::size_t>& variables, std::size_t most_trials)
        : LocalSearch(box, random, 1, most_trials),
          problem_(box, evidence.judge, variables),
          evidence_(evidence),
          n_(problem_.dim()),
          here_(Vector::Zero(n_)) {}

    void start_at(const Leader& start, const double* constraints) override {
        kept_.points.assign(0, start.point());
        here_ = problem_.fractions(start.point());
        has_outcome_ = constraints != nullptr;
        if (!has_outcome_) return;
        best_.take(start.point(), start.score);
        outcome_ = problem_.outcome(start.score.value, constraints);
    }

    void persist(StateFields fields) override {
        Search::persist(fields);
        if (fields.has("variables")) problem_.persist(fields);
        Index m = m_;
        fields.bounded("constraints", m, 0,
                       fields.loading() ? fields.length("weights") : to_size(m));
        if (m != m_) allocate(m);
        for (const auto& [name, vector] : {std::pair{"here", &here_},
                                           {"outcome", &outcome_},
                                           {"weights", &weights_},
                                           {"nearness", &nearness_},
                                           {"multipliers", &multipliers_},
                                           {"margins", &margins_}}) {
            persist_dense(fields, name, *vector);
        }
        fields.field("has_outcome", has_outcome_);
        fields.field("restoring", restoring_);
        fields.field("bar", bar_);
    }

  protected:
    template <class Dense>
    static void persist_dense(StateFields& fields, const std::string& name, Dense& dense) {
        fields.field(name, dense.data(), to_size(dense.size()));
    }

    // For this many constraints.
    virtual void allocate(Index m) {
        m_ = m;
        outcome_ = Vector::Zero(m + 1);
        weights_ = multipliers_ = margins_ = Vector::Zero(m);
        nearness_ = Vector::Ones(m);
    }
    // False once the number of constraints has changed.
    bool is_current() const { return problem_.is_current() && m_ == problem_.constraint_count(); }

    void add_trial(const Vector& fractions) {
        trials_.assign(count_, kept_.points[0]);
        problem_.write(fractions, trials_[count_++]);
    }

    // Takes the outcomes of a batch, once that of the start is known.
    virtual void learn_outcomes() = 0;

    double merit(const Vector& outcome) const {
        if (!outcome.allFinite()) return kInfinity;
        const Vector misses = problem_.misses(outcome, margins_);
        return restoring_ ? misses.cwiseProduct(nearness_).norm()
                          : outcome[0] + weights_.dot(misses);
    }

    // The weights of the exact penalty stay above the multipliers (Powell 1978).
    void reweigh() {
        const Vector least = 1.5 * multipliers_.cwiseAbs();
        weights_ = least.cwiseMax(weights_ + 0.5 * (least - weights_));
    }

    LocalProblem problem_;
    Evidence evidence_;
    Index n_, m_ = 0;
    Vector here_, outcome_;
    bool has_outcome_ = false;
    Vector weights_, multipliers_, margins_;
    bool restoring_ = false;  // it only lessens the violation
    Vector nearness_;         // meanwhile, what turns each constraint into a distance

  private:
    void learn(const Score* /*scores*/) final {
        finished_ = !is_current();
        if (finished_) return;
        if (has_outcome_) return learn_outcomes();
        here_ = problem_.reached(*evaluated_, 0);
        outcome_ = problem_.outcome(*evaluated_, 0);
        finished_ = !outcome_.allFinite();
        has_outcome_ = true;
    }
};

}  // namespace mscso
