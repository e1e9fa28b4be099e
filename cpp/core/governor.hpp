#pragma once

#include <algorithm>

#include "core/score.hpp"

namespace mscso {

// Chooses the number of threads by timing the run itself, which any choice leaves unchanged. It
// tries a team only on long runs with large batches, and drops it while it does not pay, as when
// other programs hold the cores.
class Governor {
  public:
    Governor(int most, bool fixed) : most_(most), fixed_(fixed), team_(fixed ? most : 1) {}

    int team() const { return team_; }

    void record(double seconds, double points, double batches, double progress) {
        if (fixed_ || most_ == 1) return;
        busy_ += seconds;
        window_ = {window_.seconds + seconds, window_.points + points, window_.batches + batches};
        if (window_.seconds < (proven_ ? kWatchSeconds : kTrialSeconds)) return;
        const double cost = window_.seconds / window_.points;
        if (team_ == 1) {
            serial_cost_ = cost;
            consider_team(progress);
        } else if (cost < kWorthwhile * serial_cost_) {
            proven_ = true;
        } else {
            // Waiting this long keeps failed trials to a few percent of the run.
            const double lost = window_.seconds - serial_cost_ * window_.points;
            next_trial_ = busy_ + std::max(kRestSeconds, kRestPerLoss * lost);
            team_ = 1;
            proven_ = false;
        }
        window_ = {};
    }

  private:
    static constexpr double kTrialSeconds = 0.003, kWatchSeconds = 0.02, kRestSeconds = 0.1;
    static constexpr double kRestPerLoss = 40, kWorthwhile = 0.9;
    static constexpr double kSecondsPerThread = 10e-6, kShortestRun = 0.2;

    struct Window {
        double seconds = 0, points = 0, batches = 0;
    };

    void consider_team(double progress) {
        const double remaining = progress > 0 ? busy_ * (1 - progress) / progress : kInfinity;
        if (busy_ < next_trial_ || remaining < kShortestRun) return;
        const double useful = window_.seconds / window_.batches / kSecondsPerThread;
        team_ = static_cast<int>(std::clamp(useful, 1.0, static_cast<double>(most_)));
    }

    int most_;
    bool fixed_;
    int team_;
    bool proven_ = false;
    double busy_ = 0, next_trial_ = 0, serial_cost_ = 0;
    Window window_;
};

}  // namespace mscso
