// The constants of CMA-ES: Hansen (2016), with the learning rates of Akimoto and Hansen (2020).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace mscso {

struct CmaRates {
    // The learning rates of the scales, or of the correlations.
    struct Update {
        double one, many;  // the rates of the rank-one and rank-mu updates
        double path;
        double negative;  // the size of all negative weights together
    };

    std::vector<double> weights;  // by rank; those of each sign add up to 1 in size
    double mass = 0;              // mu_eff
    double step_path, step_damping, expected_length;
    Update scales{}, shape{};

    CmaRates(std::size_t dim, std::size_t size) : weights(size) {
        const auto n = static_cast<double>(dim), lambda = static_cast<double>(size);
        for (std::size_t k = 0; k < size; ++k) {
            weights[k] = std::log((lambda + 1) / 2 / static_cast<double>(k + 1));
        }
        mass = normalise(1);
        const double negative_mass = normalise(-1);
        step_path = (mass + 2) / (n + mass + 5);
        step_damping = 1 + step_path + 2 * std::max(0.0, std::sqrt((mass - 1) / (n + 1)) - 1);
        expected_length = std::sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));

        const auto update = [&](double unknowns) -> Update {
            const double one = 1 / (2 * (unknowns / n + 1) * std::pow(n + 1, 0.75) + mass / 2);
            const double many =
                std::min((mass + 1 / mass - 2 + lambda / (2 * lambda + 10)) * one, 1 - one);
            return {one, many, std::sqrt(mass * one) / 2,
                    std::min(1 + one / many, 1 + 2 * negative_mass / (mass + 2))};
        };
        scales = update(n);
        shape = update(n * (n + 1) / 2);
        // This keeps the matrix positive definite.
        shape.negative = std::min(shape.negative, (1 - shape.one - shape.many) / (n * shape.many));
    }

  private:
    // Scales the weights of one sign, and returns their effective number.
    double normalise(double sign) {
        double sum = 0, squares = 0;
        for (const double weight : weights) {
            if (sign * weight <= 0) continue;
            sum += sign * weight;
            squares += weight * weight;
        }
        for (double& weight : weights) weight /= sign * weight > 0 ? sum : 1;
        return sum * sum / squares;
    }
};

}  // namespace mscso
