#pragma once

#include <optional>

#include "core/trials.hpp"
#include "dominance/costs.hpp"

namespace mscso {

// The trials that a result can be explained by: all of the first, and then ever fewer.
class Excerpt {
  public:
    // No model could be fitted to more.
    static constexpr std::size_t kMostVariables = 50, kMostConstraints = 200;

    Excerpt(std::size_t dim, std::size_t in_full) : in_full_(in_full), rows_(dim) {}

    const Trials& rows() const { return rows_; }
    // The same, as if the batch that is still open had been offered too.
    const Trials& rows_with(const Trials& open) {
        if (!is_any_due(open)) return rows_;
        Excerpt copy(rows_.dim(), in_full_);
        copy.seen_ = seen_, copy.next_ = next_;
        copy.rows_ = rows_.select(all_indices(rows_.size()));
        copy.offer(open);
        return with_open_.emplace(std::move(copy.rows_));
    }

    void conform(Outputs outputs) {
        outputs.residuals = 0;
        rows_.conform(outputs);
    }
    // Of a run's own trials. Most batches cost it one comparison.
    void offer(const Trials& trials) {
        if (is_any_due(trials)) take_those_due(trials);
        seen_ += trials.size();
    }
    // Of earlier evaluations, it takes an even sample.
    void learn(const Trials& earlier) {
        constexpr std::size_t kMost = 1000;
        for (std::size_t i = 0; i < earlier.size(); i += 1 + earlier.size() / kMost)
            take(earlier, i);
    }

    void persist(StateFields fields, const Outputs& judged) {
        if (!fields.has("seen")) return;
        fields.bounded("seen", seen_, 0, kMostCount);
        fields.bounded("next", next_, seen_, kMostCount);
        rows_.persist(fields);
        fields.require(rows_.outputs().has_columns_of(judged) && rows_.outputs().residuals == 0,
                       "columns");
    }

  private:
    bool is_any_due(const Trials& trials) const { return next_ < seen_ + trials.size(); }

    [[gnu::noinline]] void take_those_due(const Trials& trials) {
        constexpr std::uint64_t kGrowth = 50;  // so about 115 rows for each tenfold of trials
        for (; is_any_due(trials); next_ += next_ < in_full_ ? 1 : 1 + next_ / kGrowth) {
            const TrialState state = trials.states()[next_ - seen_];
            if (state == TrialState::kEvaluated || state == TrialState::kFailed)
                take(trials, next_ - seen_);
        }
    }

    void take(const Trials& trials, std::size_t row) {
        if (trials.outputs().version == rows_.outputs().version &&
            trials.outputs().constraint_count() <= kMostConstraints)
            rows_.append(trials, row);
    }

    std::size_t in_full_;
    std::uint64_t seen_ = 0, next_ = 0;
    Trials rows_;
    std::optional<Trials> with_open_;
};

}  // namespace mscso
