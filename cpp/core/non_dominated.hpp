#pragma once

#include "core/judge.hpp"
#include "dominance/leaves.hpp"

namespace mscso {

// The feasible trials that no other has dominated; of equal ones, the earliest. It holds several
// times as many as are wanted, for a good choice at the end, and is thinned whenever it is full.
// That depends on the order of the offers, so a trial is offered once, when its batch closes.
class NonDominated {
  public:
    NonDominated(std::size_t wanted, std::size_t dim) : wanted_(wanted), stored_(dim) {}

    void conform(const Outputs& outputs) { stored_.conform(outputs); }
    // The scores are the strict ones. Returns whether any trial was taken.
    bool offer(const Trials& trials, const Score* scores, const Judge& judge);

    Trials all() const { return copy_of(members()); }
    std::vector<std::uint64_t> ids() const;
    // As many as are wanted, as if `open` had been offered too.
    Trials chosen(const Trials& open, const Score* scores, const Judge& judge) const;

    void persist(const StateFields& fields, const Judge& judge);

  private:
    std::size_t capacity() const;
    Indices members() const;
    Trials copy_of(Indices members) const;
    void drop_those_above_staircase(const Costs& offered, Indices& rows) const;
    std::optional<std::size_t> admit(const double* costs);
    std::optional<std::size_t> admit_to_staircase(const double* costs);
    void keep_only(const Indices& members);

    std::size_t wanted_;
    Trials stored_;
    Indices vacant_;  // its rows that belong to no member
    // By member. With two objectives the first cost rises.
    Indices rows_;
    Costs costs_;
    // With more, the older members are in `leaves_`, and one that is dropped has a first cost of
    // NaN.
    Leaves leaves_;
    std::size_t dropped_ = 0;
};

}  // namespace mscso
