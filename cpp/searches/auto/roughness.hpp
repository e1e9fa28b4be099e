#pragma once

#include "core/box.hpp"
#include "core/trials.hpp"

namespace mscso {

// Whether finite differences measure jumps rather than slopes, as after remeshing.
class Roughness {
  public:
    bool is_proved() const { return is_proved_; }

    // Compares each trial with the one before. An output is rough if most probes make it jump.
    void note(const Box& box, const Trials& trials) {
        if (noted_ >= kTrialsToNote || is_proved_) return;
        const std::size_t width = 1 + trials.outputs().constraint_count();
        sizes_.resize(width);
        std::vector<std::size_t> jumps(width);
        std::size_t probes = 0;
        const auto output = [&](std::size_t i, std::size_t k) {
            return k == 0 ? trials.value(i) : trials.constraints(i)[k - 1];
        };
        for (std::size_t i = 0; i < trials.size() && noted_ < kTrialsToNote; ++i, ++noted_) {
            if (trials.states()[i] != TrialState::kEvaluated) continue;
            const bool follows = i > 0 && trials.states()[i - 1] == TrialState::kEvaluated;
            const double apart = follows ? distance(box, trials.point(i), trials.point(i - 1)) : 0;
            const bool is_probe = apart > 0 && apart < kWidestProbe;
            probes += is_probe ? 1 : 0;
            for (std::size_t k = 0; k < width; ++k) {
                if (std::isfinite(output(i, k)))
                    sizes_[k] = std::max(sizes_[k], std::abs(output(i, k)));
                if (is_probe &&
                    std::abs(output(i, k) - output(i - 1, k)) > kSteepest * apart * sizes_[k])
                    ++jumps[k];
            }
        }
        is_proved_ = 2 * *std::max_element(jumps.begin(), jumps.end()) > probes;
    }

    void persist(StateFields fields) {
        fields.list("sizes", sizes_);
        fields.bounded("noted", noted_, 0, kTrialsToNote);
        fields.field("is_proved", is_proved_);
    }

  private:
    static constexpr std::uint64_t kTrialsToNote = 64;  // the first gradient comes early
    // A probe is at most this share of the box, and a slope at most so many of the output's sizes.
    static constexpr double kWidestProbe = 1e-6, kSteepest = 300;

    static double distance(const Box& box, const double* a, const double* b) {
        double most = 0;
        for (std::size_t j = 0; j < box.dim(); ++j) {
            const double width = box.is_logarithmic(j) ? box.width(j) * a[j] : box.width(j);
            if (a[j] != b[j]) most = std::max(most, std::abs(a[j] - b[j]) / width);
        }
        return most;
    }

    std::vector<double> sizes_;  // the largest of each output
    std::uint64_t noted_ = 0;
    bool is_proved_ = false;
};

}  // namespace mscso
