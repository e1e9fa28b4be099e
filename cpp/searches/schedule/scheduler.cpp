#include "searches/schedule/scheduler.hpp"

namespace mscso {
namespace {

// Each helper has a search's memory, and each late trial is offered to all.
constexpr std::size_t kMostHelpers = 64;
constexpr std::size_t kMostCoordinates = 50'000'000;  // that a checkpoint may ask a search to hold

std::size_t size_of(Span rows) { return rows.last - rows.first; }

}  // namespace

Scheduler::Scheduler(const Setup& setup, bool waits)
    : Strategy(setup), evaluated_(setup.batch), waits_(waits), main_(setup.box.dim()) {}

template <class Visit>
void Scheduler::each_lane(Visit visit) {
    if (main_.work.search) visit(main_);
    for (const auto& helper : helpers_) visit(*helper);
}

Search& Scheduler::launch(Lane& lane, Shape shape) {
    lane.work.search.reset();  // first, so that two large searches never share the memory
    lane.shape = shape;
    lane.work.search = blank_search(lane, random_.spawn());
    return *lane.work.search;
}

double Scheduler::evaluations_left(const Progress& progress, double expected) const {
    const double spent =
        evaluations_ + (progress.timed ? static_cast<double>(population_.size) : 0);
    return progress.now > 0 ? spent * (1 - progress.now) / progress.now : expected;
}

void Scheduler::plan(const Progress& progress) {
    rows_.clear();
    get_ready(main_, progress);
    send(main_, main_search()->streams() ? progress.free : progress.workers, kMostCount, progress);
    if (!waits_) return;
    const std::size_t used = size_of(main_.sent);
    if (used < progress.free || !helpers_.empty())
        plan_helpers(progress.free - std::min(used, progress.free), progress);
}

// Gives an idle lane its next search if it is due. Returns false if the lane has ended.
bool Scheduler::get_ready(Lane& lane, const Progress& progress) {
    Assignment& work = lane.work;
    if (!work.is_idle() && work.waited() > kLongestWait * progress.workers) {
        work.give_up();
        note_news(lane);
    }
    if (!work.is_idle()) return true;
    if (work.search && progress.now < lane.ends && !is_spent(*work.search)) return true;
    lane.begins = progress.now;
    lane.ends = kInfinity;
    return start_next(lane, progress);
}

void Scheduler::send(Lane& lane, std::size_t wanted, std::size_t most, const Progress& progress) {
    lane.sent = {0, 0};  // in case the search is interrupted
    if (lane.work.is_idle()) {
        const double span = std::min(lane.ends, 1.0) - lane.begins;
        lane.work.search->ask(
            wanted, span > 0 ? std::clamp((progress.now - lane.begins) / span, 0.0, 1.0) : 1);
    }
    lane.sent = lane.work.unsent();
    lane.sent.last = std::min(lane.sent.last, lane.sent.first + most);
}

void Scheduler::plan_helpers(std::size_t room, const Progress& progress) {
    const auto append = [&](const Lane& lane) {
        const double* const* rows = lane.work.search->batch().rows;
        rows_.insert(rows_.end(), rows + lane.sent.first, rows + lane.sent.last);
    };
    for (const auto& helper : helpers_) helper->sent = {0, 0};
    append(main_);
    for (std::size_t k = 0; room > 0 && k < kMostHelpers;) {
        const bool is_new = k == helpers_.size();
        if (is_new) helpers_.push_back(std::make_unique<Lane>(box_.dim()));
        Lane& lane = *helpers_[k];
        if (!get_ready(lane, progress)) {
            helpers_.erase(helpers_.begin() + static_cast<std::ptrdiff_t>(k));
            if (is_new) break;
            continue;
        }
        send(lane, room, room, progress);
        lane.work.search->propose(lane.sent);
        append(lane);
        room -= size_of(lane.sent);
        ++k;
    }
}

Batch Scheduler::batch() const {
    if (!rows_.empty()) return {rows_.size(), rows_.size(), rows_.data()};
    const std::size_t count = size_of(main_.sent);
    return {count, count, main_.work.search->batch().rows};
}

std::size_t Scheduler::batch_points() const {
    std::size_t count = size_of(main_.sent);
    for (const auto& helper : helpers_) count += size_of(helper->sent);
    return count;
}

// The main lane's rows come first, and helpers have made theirs already.
Span Scheduler::propose(Span agents) {
    const std::size_t own = size_of(main_.sent);
    if (agents.first < own) main_.work.search->propose({agents.first, std::min(agents.last, own)});
    return agents;
}

bool Scheduler::accept(const Score* scores) {
    std::size_t first = 0, unfinished = 0;
    each_lane([&](Lane& lane) {
        const Span rows{first, first + size_of(lane.sent)};
        first = rows.last;
        if (size_of(rows) == 0) {
            lane.work.note_others(evaluated_.size() - evaluated_.count(TrialState::kOut));
        } else if (lane.work.search->streams()) {
            unfinished += take_stream(lane, rows, scores);
        } else if (lane.work.take_back(evaluated_, rows, scores, waits_)) {
            note_news(lane);
        }
    });
    evaluations_ += static_cast<double>(first - unfinished);
    return std::exchange(has_news_, false);
}

// Returns how many of the rows are still out. Those are adopted when they end.
std::size_t Scheduler::take_stream(Lane& lane, Span rows, const Score* scores) {
    Search& search = *lane.work.search;
    std::size_t out = 0;
    for (std::size_t i = rows.first; i < rows.last; ++i) {
        const bool has_ended = is_finished(evaluated_.states()[i]);
        if (has_ended) search.adopt(search.batch().rows[i - rows.first], scores[i]);
        out += has_ended ? 0 : 1;
    }
    if (out < size_of(rows)) note_news(lane);
    return out;
}

bool Scheduler::claim(const Trials& one, const Score& score) {
    bool is_claimed = false;
    each_lane([&](Lane& lane) {
        if (lane.work.is_idle() || !lane.work.claim(one, 0, score)) return;
        is_claimed = true;
        if (lane.work.is_idle()) note_news(lane);
    });
    return is_claimed;
}

void Scheduler::note_news(const Lane& lane) {
    const Leader& best = lane.work.search->best();
    leader_.offer(best.point(), without_slack(best.score));
    has_news_ = true;
}

void Scheduler::adopt(const double* position, const Score& score) {
    evaluations_ += 1;
    has_news_ = has_news_ || (main_search() != nullptr && main_search()->streams());
    leader_.offer(position, without_slack(score));
    main_.work.search ? main_.work.search->adopt(position, score)
                      : population_.admit(position, score);
}

// A running search keeps the evaluations that it was given, as far as they had a limit, unless
// `note_more_budget` changes that.
void Scheduler::reschedule(double before, double now, double evaluations) {
    evaluations_ = std::max(evaluations, 0.0);
    if (before <= 0 || now <= 0) return;
    const double ends = main_.ends;
    each_lane([&](Lane& lane) {
        lane.begins *= now / before;
        lane.ends *= now / before;
    });
    if (now < before && main_search() != nullptr) note_more_budget(main_, ends);
}

const Population& Scheduler::population() const {
    const Population* own = main_search() != nullptr ? main_search()->population() : nullptr;
    return own != nullptr ? *own : population_;
}

double Scheduler::maturity(const Progress& /*progress*/) const {
    return main_search() != nullptr ? main_search()->maturity() : 0;
}

// The leader outlives the searches, so it is judged without their slack.
void Scheduler::rerank(const Judge& judge) {
    for (Score& score : population_.scores) judge.rank(score);
    judge.rank(leader_.score);
    leader_.score = without_slack(leader_.score);
    each_lane([&](Lane& lane) { lane.work.rerank(judge); });
    for (std::size_t i = 0; main_search() == nullptr && i < population_.size; ++i) {
        leader_.offer(population_.points[i], without_slack(population_.scores[i]));
    }
}

void Scheduler::persist(StateFields fields) {
    Strategy::persist(fields);
    fields.field("evaluations", evaluations_);
    bool running = main_search() != nullptr;
    fields.field("running", running);
    if (!running) return;
    persist_lane(main_, fields);
    if (!waits_) return;
    fields.field("has_news", has_news_);
    std::size_t count = helpers_.size();
    fields.bounded("helpers", count, 0, kMostHelpers);
    for (std::size_t k = 0; k < count; ++k) {
        if (fields.loading()) helpers_.push_back(std::make_unique<Lane>(box_.dim()));
        persist_lane(*helpers_[k], fields.part("helper" + std::to_string(k)));
    }
}

void Scheduler::persist_lane(Lane& lane, StateFields fields) {
    fields.field("begins", lane.begins);
    fields.field("ends", lane.ends);
    fields.bounded("stage_size", lane.shape.size, kLeastSize,
                   std::max(population_.size, kMostCoordinates / box_.dim()));
    if (waits_) {
        fields.bounded("step", lane.stage, 0, kMostCount);
        fields.field("is_alternative", lane.shape.is_alternative);
        lane.start.persist(fields.part("start"));
    }
    if (fields.loading()) lane.work.search = blank_search(lane, random_);
    lane.work.search->persist(fields.part("stage"));
    const std::size_t planned = lane.work.search->batch().points;
    if (!waits_) {
        lane.sent = {0, planned};
        return;
    }
    lane.work.persist(fields);
    fields.bounded("sent_first", lane.sent.first, 0, planned);
    fields.bounded("sent_last", lane.sent.last, lane.sent.first, planned);
}

}  // namespace mscso
