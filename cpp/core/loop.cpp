#include "core/loop.hpp"

#include <exception>
#include <future>
#include <stdexcept>

namespace mscso {
namespace {

constexpr double kPollSeconds = 0.1;
constexpr std::size_t kCoordinatesPerChunk = 1024;
constexpr std::size_t kCoordinatesPerClockReading = 32'768;

// Some problems evaluate up to eight points per vector.
std::size_t agents_per_chunk(std::size_t dim) {
    const std::size_t least = dim <= kCoordinatesPerChunk ? 8 : 4;
    return std::max(least, kCoordinatesPerChunk / Rows::padded(dim) / 8 * 8);
}

}  // namespace

Loop::Loop(Run& run, const NativeFunctions& native, Host& host, int threads, bool fixed,
           Replay* replay)
    : run_(run),
      native_(native),
      host_(host),
      replay_(replay),
      hosted_((replay != nullptr ? replay->has_calls() : host.has_calls()) || run.calls_back()),
      slow_(native.may_be_slow()),
      governor_(native.objective || slow_ || replay != nullptr ? threads : 1, fixed),
      chunk_(agents_per_chunk(run.box().dim())) {
    if (native.objective && native.objective->dim() != run.box().dim()) {
        throw std::invalid_argument("the objective does not fit the run");
    }
}

void Loop::advance(double seconds, bool one_iteration) {
    const double now = clock_seconds();
    if (next_poll_ == 0) next_poll_ = now + kPollSeconds;
    bool finished = false;
    const auto run_with_team = [&] {
        finished = run_batches(governor_.team(), now + seconds, one_iteration);
    };
    while (hosted_ && !finished) run_with_team();
    if (finished) return;
    host_.unlocked([&] {
        while (!finished) governor_.team() > 1 ? on_new_thread(run_with_team) : run_with_team();
    });
}

// GNU OpenMP keeps a pool of workers for each thread that starts a team, and hangs if that thread
// starts another after a fork. A pool started from a short-lived thread ends with it.
void Loop::on_new_thread(const std::function<void()>& work) {
    std::packaged_task<void()> task(work);
    std::future<void> finished = task.get_future();
    auto thread = std::async(std::launch::async, [&] {
        task();
        errands_.close();
    });
    errands_.serve(kPollSeconds, [&] { poll(clock_seconds()); });
    thread.wait();
    finished.get();
}

// Returns false if it stopped only because the governor wants another team.
bool Loop::run_batches(int team, double pause_at, bool one_iteration) {
    const std::size_t width = Rows::padded(run_.box().dim());
    const double iteration = run_.budget().iterations;
    double since = clock_seconds();
    std::size_t points = 0, batches = 0;
    while (true) {
        if (!run_batch(team)) return true;
        points += run_.affordable_rows();
        ++batches;
        if (halt_ != Status::kRunning && !run_.done()) run_.stop(halt_);
        const bool finished = run_.done() ||
                              (one_iteration && run_.budget().iterations > iteration) ||
                              (replay_ != nullptr && replay_->is_abandoned());
        const std::size_t work = points * (width + (replay_ != nullptr ? replay_->work() : 0));
        if (!finished && !hosted_ && !slow_ && work < kCoordinatesPerClockReading) continue;

        const double now = clock_seconds();
        governor_.record(now - since, static_cast<double>(points), static_cast<double>(batches),
                         run_.progress());
        if (finished || now >= pause_at) return true;
        if (governor_.team() != team) return false;
        if (team == 1 && !hosted_) poll(now);
        since = now;
        points = batches = 0;
    }
}

// Flattened, as the batches of some methods are single points. What is rare is marked noinline.
[[gnu::flatten]] bool Loop::run_batch(int team) {
    run_.begin();
    if (run_.done()) return false;
    run_.batch().conform(native_.layout->outputs());
    const std::size_t agents = run_.agents();
    if (replay_ != nullptr) replay_->open(run_.batch());
    if (hosted_) {
        evaluate_with_host(team);
    } else {
        agents <= 1 ? evaluate_agents({0, agents}, team == 1)
                    : evaluate_natively(team, {0, agents});
        if (replay_ != nullptr) finish_replayed(team);
    }
    run_.settle();
    return true;
}

[[gnu::noinline]] void Loop::finish_replayed(int team) {
    const Span rows{0, run_.affordable_rows()};
    if (halt_ == Status::kInterrupted || replay_->accept(run_.batch(), rows)) return;
    const auto finish = [&] { host_.locked([&] { finish_with_host(rows); }); };
    team == 1 ? finish() : errands_.send(finish);
}

[[gnu::noinline]] void Loop::evaluate_with_host(int team) {
    run_.propose_all();
    const std::size_t size = run_.affordable_rows();
    const std::size_t wave = slow_ && host_.is_watching() ? static_cast<std::size_t>(team) : size;
    for (std::size_t first = 0; first < size && halt_ == Status::kRunning; first += wave) {
        const Span rows{first, std::min(first + wave, size)};
        host_.screen(run_.batch(), rows);
        const auto native_part = [&] { evaluate_natively(team, rows); };
        if (team > 1) {
            host_.unlocked([&] { on_new_thread(native_part); });
        } else if (slow_) {
            host_.unlocked(native_part);
        } else {
            native_part();
        }
        if (halt_ == Status::kInterrupted) return;
        finish_with_host(rows);
    }
}

// What slow native code has begun is finished, even if the time is up.
void Loop::finish_with_host(Span rows) {
    const double deadline = halt_ == Status::kTime ? kInfinity : run_.budget().deadline();
    if (replay_ != nullptr) return replay_->finish(run_.batch(), rows, deadline);
    host_.finish(run_.batch(), rows, deadline, deadline < kInfinity && run_.evaluations() == 0);
}

[[gnu::noinline]] void Loop::evaluate_natively(int team, Span agents) {
    const std::size_t count = agents.last - agents.first;
    if (team == 1 || count <= 1) {
        // Every other batch starts at the end, where the last one left its rows in the cache.
        backwards_ = !slow_ && !backwards_;
        for (std::size_t done = 0; done < count; done += chunk_) {
            const std::size_t size = std::min(chunk_, count - done);
            const std::size_t first = backwards_ ? agents.last - done - size : agents.first + done;
            evaluate_agents({first, first + size}, team == 1);
        }
        return;
    }
    const auto threads = std::min(static_cast<std::size_t>(team), count);
    const std::size_t chunk = std::min(chunk_, slow_ ? 1 : (count + threads - 1) / threads);
    const auto chunks = static_cast<std::ptrdiff_t>((count + chunk - 1) / chunk);
    std::exception_ptr failure;
#pragma omp parallel for num_threads(static_cast<int>(threads)) schedule(guided)
    for (std::ptrdiff_t c = 0; c < chunks; ++c) {
        const std::size_t first = agents.first + static_cast<std::size_t>(c) * chunk;
        try {
            evaluate_agents({first, std::min(first + chunk, agents.last)}, false);
        } catch (...) {
#pragma omp critical(mscso_failure)
            failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

void Loop::evaluate_agents(Span agents, bool on_caller) {
    const Span rows = run_.propose(agents);
    if (replay_ != nullptr) return replay_rows(rows, on_caller);
    const TrialState then = hosted_ ? TrialState::kUnderWay : TrialState::kEvaluated;
    if (!slow_) return native_.evaluate(run_.batch(), rows, then);
    for (std::size_t row = rows.first; row < rows.last && !must_halt(row, on_caller); ++row) {
        native_.evaluate(run_.batch(), {row, row + 1}, then);
    }
}

[[gnu::noinline]] void Loop::replay_rows(Span rows, bool on_caller) {
    const bool one_by_one = slow_ || replay_->work() > Replay::kLongWork;
    const std::size_t step = one_by_one ? 1 : rows.last - rows.first;
    // The host's lock is held in a hosted loop, unless its native code is slow.
    const bool may_poll = on_caller && (!hosted_ || slow_);
    for (std::size_t row = rows.first; row < rows.last; row += step) {
        if (one_by_one && must_halt(row, may_poll)) return;
        native_.evaluate(run_.batch(), {row, row + step}, TrialState::kUnderWay);
        replay_->evaluate(run_.batch(), {row, row + step});
    }
}

[[gnu::noinline]] bool Loop::must_halt(std::size_t row, bool on_caller) {
    if (row == 0 && run_.budget().evaluations == 0) return false;  // a result needs one point
    const double now = clock_seconds();
    if (on_caller) poll(now);
    Status running = Status::kRunning;
    if (now >= run_.budget().deadline()) halt_.compare_exchange_strong(running, Status::kTime);
    return halt_ != Status::kRunning;
}

void Loop::poll(double now) {
    if (now < next_poll_ || halt_ == Status::kInterrupted) return;
    next_poll_ = now + kPollSeconds / 2;
    if (host_.interrupted()) halt_ = Status::kInterrupted;
}

}  // namespace mscso
