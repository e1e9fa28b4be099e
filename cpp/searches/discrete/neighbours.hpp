#pragma once

#include "searches/discrete/chains.hpp"
#include "searches/schedule/local_search.hpp"

namespace mscso {

// Local search over the discrete variables and orders, which may accept worse points as in
// simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983). Each kind of move is drawn as often as
// it has lately succeeded.
class Neighbours final : public Search {
  public:
    enum Manner : std::uint8_t {
        kClimb = 0,
        kAnneal = 1,
        kResolve = 2,  // solves for the continuous variables after each move; may join kAnneal
    };

    Neighbours(const Box& box, Random random, const Evidence& evidence);

    // About how many neighbours a point has.
    static double count_in(const Box& box);
    void start_at(const Leader& start, unsigned manner);

    void plan(double elapsed) override;
    void rerank(const Judge& judge) override;
    void persist(StateFields fields) override;

  private:
    enum Kind : std::uint8_t {
        kReverse,
        kInsert,
        kSwap,
        kOne,
        kSeveral,
        kExchange,
        kChain,
        kKinds
    };

    void learn(const Score* scores) override;
    Kind draw_kind();
    void make_move(std::size_t row);
    void start_resolving();
    bool consider(const double* position, const Score& score, Kind kind, bool is_new);
    bool accepts_worse(const Score& score);
    void note_outcome(std::size_t row, const Score& score, bool taken);

    Evidence evidence_;
    Chains chains_;
    std::vector<std::size_t> axes_, orders_;  // those that can change; the axes in a random order
    unsigned manner_ = kClimb;
    std::size_t cursor_ = 0;
    Rows points_;                  // the present one, and room for a changed one
    std::vector<double> outcome_;  // of the present point, for chains; empty until it is known
    std::vector<std::size_t> kinds_, moved_;  // by row: the move, and the axis of a single change
    std::vector<double> tries_, gains_, novelty_;  // by kind
    double failures_ = 0, temperature_ = 0;
    std::vector<double> rises_;  // the typical rise in cost and in excess, as logarithms
    std::unique_ptr<LocalSearch> solver_;
    std::vector<std::uint64_t> solved_;  // hashes of the discrete values that it was run for
};

}  // namespace mscso
