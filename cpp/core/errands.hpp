#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <future>
#include <mutex>
#include <utility>

namespace mscso {

// Work that one thread leaves to another, which is waiting for it to end.
class Errands {
  public:
    // Returns when it is done, or throws what it threw.
    void send(const std::function<void()>& work) {
        std::packaged_task<void()> task(work);
        std::future<void> done = task.get_future();
        announce([&] { next_ = std::move(task); });
        done.get();
    }
    void close() {
        announce([&] { is_closed_ = true; });
    }

    // Does them until `close`, and calls `idle` after every so many seconds without one.
    void serve(double seconds, const std::function<void()>& idle) {
        while (true) {
            std::unique_lock lock(mutex_);
            changed_.wait_for(lock, std::chrono::duration<double>(seconds),
                              [&] { return next_.valid() || is_closed_; });
            if (std::exchange(is_closed_, false)) return;
            std::packaged_task<void()> task = std::move(next_);
            lock.unlock();
            task.valid() ? task() : idle();
        }
    }

  private:
    template <class Change>
    void announce(const Change& change) {
        const std::scoped_lock lock(mutex_);
        change();
        changed_.notify_one();
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    std::packaged_task<void()> next_;
    bool is_closed_ = false;
};

}  // namespace mscso
