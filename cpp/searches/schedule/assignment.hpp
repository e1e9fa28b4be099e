#pragma once

#include <memory>

#include "searches/schedule/search.hpp"

namespace mscso {

// A search with its batch under way. The batch may go out in parts and come back in any order. The
// search hears of it when it is whole.
class Assignment {
  public:
    explicit Assignment(std::size_t dim) : answers_(dim) {}

    std::unique_ptr<Search> search;

    // Whether no part of a batch has been taken back, so that the search can be asked again.
    bool is_idle() const { return answers_.size() == 0; }
    // Of the search's batch, the rows that follow those taken back.
    Span unsent() const { return {answers_.size(), search->batch().points}; }
    // Takes back the next rows of its batch, finished or not. If `waits` is false, they must be the
    // whole batch, and those that are not finished rank last. Returns whether the search has heard.
    bool take_back(const Trials& trials, Span rows, const Score* scores, bool waits);
    // Takes a trial that has ended late, and returns whether it was waiting for it.
    bool claim(const Trials& trials, std::size_t row, const Score& score);
    // Tells the search what has come, once nothing else is to be sent. The rest have failed.
    void give_up();

    // What has been taken back.
    const Trials& answers() const { return answers_; }
    // How many trials of others have ended since the last of its own.
    std::uint64_t waited() const { return waited_; }
    void note_others(std::size_t ended) { waited_ += ended; }

    void rerank(const Judge& judge);
    // The search is not among the fields.
    void persist(StateFields fields);

  private:
    bool tell_if_whole();

    Trials answers_;
    std::vector<Score> scores_;
    std::uint64_t waited_ = 0;
};

}  // namespace mscso
