#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "core/strategy.hpp"

namespace mscso {

inline double clock_seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

// The numbers are the `status` of a result.
enum class Status : std::uint8_t {
    kIterations = 0,
    kEvaluations = 1,
    kTime = 2,
    kTarget = 3,
    kPatience = 4,
    kCallback = 5,
    kInterrupted = 6,
    kRunning = 7,
    kError = 8,
    kExhausted = 9,
};

// Infinity is no limit. Counts are doubles, exact up to 2^53.
struct Limits {
    double iterations = kInfinity, evaluations = kInfinity, seconds = kInfinity;
    double patience = kInfinity;
    double target = kNaN;
    bool counts_idle_evaluations = false;  // for `patience`, in place of iterations
};

// What a run may spend and has spent. Only what it has spent is stored, so the limits can change.
class Budget {
  public:
    explicit Budget(const Limits& given) : limits(given) {}

    Limits limits;
    double iterations = 0, idle_iterations = 0, idle_evaluations = 0;
    double evaluations = 0;  // without those of the open batch

    // `idleness` is how much of an iteration it is worth, and `size` its evaluations.
    void count_iteration(bool improved, double idleness, double size) {
        idle_evaluations = improved ? 0 : idle_evaluations + size;
        iterations += 1;
        idle_iterations = improved ? 0 : idle_iterations + idleness;
    }

    // The limit that has been reached, if any. No limit ends a run that has no answer yet.
    Status verdict(double spent, bool started) const {
        if (!started && spent == 0) return Status::kRunning;
        if (iterations >= limits.iterations) return Status::kIterations;
        if (spent >= limits.evaluations) return Status::kEvaluations;
        const double idle = limits.counts_idle_evaluations ? idle_evaluations : idle_iterations;
        if (idle >= limits.patience) return Status::kPatience;
        return out_of_time() ? Status::kTime : Status::kRunning;
    }

    double deadline() const { return started_ + limits.seconds; }
    double elapsed() const { return clock_seconds() - started_; }
    bool out_of_time() const { return limits.seconds < kInfinity && elapsed() >= limits.seconds; }

    // The first population is left out, so that a limit on evaluations and the same limit in
    // iterations give one schedule.
    Progress progress(std::size_t first_population, std::size_t next_iteration) const {
        const auto first = static_cast<double>(first_population);
        const auto counted = [&](double more_iterations, double more_evaluations) {
            return std::max((iterations + more_iterations) / std::max(limits.iterations, 1.0),
                            (evaluations + more_evaluations - first) /
                                std::max(limits.evaluations - first, 1.0));
        };
        const double timed = time_share();
        return {std::clamp(counted(0, 0), timed, 1.0),
                std::clamp(counted(1, static_cast<double>(next_iteration)), timed, 1.0),
                timed > counted(0, 0)};
    }

    void persist(StateFields fields) {
        double seconds = elapsed();
        fields.field("iterations", iterations);
        fields.field("evaluations", evaluations);
        fields.field("idle_iterations", idle_iterations);
        if (fields.has("idle_evaluations")) fields.field("idle_evaluations", idle_evaluations);
        fields.field("seconds", seconds);
        fields.require(iterations >= 0 && iterations < 0x1p53, "iterations");
        fields.require(evaluations >= 0 && evaluations <= 0x1p53, "evaluations");
        fields.require(seconds >= 0 && seconds < kInfinity, "seconds");
        if (fields.loading()) started_ = clock_seconds() - seconds;
    }

  private:
    // Beside a counted limit the clock starts late, so that a time limit which is only a safety
    // net leaves the run repeatable.
    double time_share() const {
        if (limits.seconds == kInfinity) return 0;
        const double grace = std::min(limits.iterations, limits.evaluations) < kInfinity ? 0.1 : 0;
        return std::clamp((elapsed() / limits.seconds - grace) / (1 - grace), 0.0, 1.0);
    }

    double started_ = clock_seconds();
};

}  // namespace mscso
