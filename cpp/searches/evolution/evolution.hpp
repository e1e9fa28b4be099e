#pragma once

#include "searches/evolution/walks.hpp"
#include "searches/schedule/search.hpp"

namespace mscso {

// Differential evolution whose population shrinks linearly (Tanabe and Fukunaga 2014). Its first
// batch is a uniform sample, unless it is given a population.
class Evolution : public Search {
  public:
    static constexpr std::size_t kLeastSize = 4;

    Evolution(const Box& box, Random random, std::size_t size, Walks walks);

    // Takes the population's best points, which must be enough.
    void start_from(const Population& population);

    void plan(double elapsed) final;
    void propose(Span agents) final;
    void adopt(const double* position, const Score& score) final;
    const Population* population() const final { return filled_ ? &kept_ : nullptr; }
    void persist(StateFields fields) override;

  protected:
    // The mutant is x + f (guide - x) + f (plus - minus), and `crossover` the chance that a
    // coordinate comes from it.
    struct Mutation {
        const double *x, *guide, *plus, *minus;
        double f, crossover;
    };

    // A weighted Lehmer mean, which leans towards the larger values.
    struct Lehmer {
        double squares = 0, sum = 0;

        void add(double weight, double value) {
            squares += weight * value * value;
            sum += weight * value;
        }
        double mean_or(double fallback) const { return sum > 0 ? squares / sum : fallback; }
    };

    // Called with `order_` ranking the population, which has just been cut to size.
    virtual void prepare() = 0;
    // Returns false if a walk has made the trial, which then needs no mutation.
    virtual bool choose(std::size_t agent, Mutation& mutation) = 0;
    virtual void select(const Score* scores) = 0;
    virtual void on_filled() {}

    // Returns whether a walk from x made the agent's trial.
    bool try_walk(std::size_t agent, const double* x) { return walks_.any() && walk(agent, x); }

    // The kth of three normal draws for this trial. They are made in vectors, for speed.
    double normal_for(std::size_t agent, std::size_t k) const { return normals_[3 * agent + k]; }

    std::vector<Stream> streams_;
    std::vector<std::size_t> order_;
    std::vector<double> mutated_;  // the share of each trial that came from its mutant

  private:
    void learn(const Score* scores) final;
    void cross(std::size_t agent, const Mutation& mutation);
    void draw_normals();
    bool walk(std::size_t agent, const double* x);
    void shrink_to(std::size_t size);
    bool points_have_converged() const;

    bool filled_ = false;
    Walks walks_;
    Rows centre_;
    std::vector<float> normals_;
    double elapsed_ = 0;
};

}  // namespace mscso
