// ZDT (Zitzler, Deb and Thiele 2000), DTLZ (Deb, Thiele, Laumanns and Zitzler 2005), and the welded
// beam of cost against deflection (Deb and Sundar 2006).
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "core/score.hpp"
#include "problems/catalogue.hpp"
#include "simd/trigonometry.hpp"

namespace mscso {
namespace {

// One point's variables, and where its objectives and constraints go.
struct Design {
    const double* x;
    std::size_t dim;
    double* f;
    std::size_t objectives;
    double* g;

    template <class Term>
    double sum_from(std::size_t first, Term term) const {
        double sum = 0;
        for (std::size_t j = first; j < dim; ++j) sum += term(x[j]);
        return sum;
    }
    double mean_from(std::size_t first) const {
        std::array<double, 4> sums{};  // which need not wait for each other
        std::size_t j = first;
        for (; j + sums.size() <= dim; j += sums.size()) {
            for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += x[j + k];
        }
        const double rest = sum_from(j, [](double v) { return v; });
        return std::accumulate(sums.begin(), sums.end(), rest) / static_cast<double>(dim - first);
    }
};

class SeveralObjectives final : public Objective {
  public:
    using Formulas = void (*)(const Design&);

    SeveralObjectives(Formulas formulas, std::size_t dim, std::size_t objectives,
                      std::size_t constraints = 0)
        : Objective(dim, Outputs::of(constraints, objectives)), formulas_(formulas) {}

    void evaluate(const Evaluation& evaluation) const override {
        for (std::size_t i = 0; i < evaluation.count; ++i) {
            double *outcome = evaluation.outcome(i), *f = outcome + Outputs::kFirstObjective;
            formulas_({evaluation.rows[i], dim(), f, outputs().objectives,
                       outcome + outputs().first_constraint()});
            *outcome = leading_value(f, outputs().objectives);
        }
    }

  private:
    Formulas formulas_;
};

void convex(const Design& d, double first, double g) {
    d.f[0] = first;
    d.f[1] = g * (1 - std::sqrt(first / g));
}

void concave(const Design& d, double first, double g) {
    d.f[0] = first;
    d.f[1] = g * (1 - square(first / g));
}

void zdt1(const Design& d) { convex(d, d.x[0], 1 + 9 * d.mean_from(1)); }
void zdt2(const Design& d) { concave(d, d.x[0], 1 + 9 * d.mean_from(1)); }

void zdt3(const Design& d) {
    zdt1(d);
    d.f[1] -= d.x[0] * std::sin(10 * kPi * d.x[0]);
}

void zdt4(const Design& d) {
    const auto ripple = [](double v) { return 10 + v * v - 10 * std::cos(4 * kPi * v); };
    convex(d, d.x[0], 1 + d.sum_from(1, ripple));
}

// A word of 30 bits, and then words of 5.
void zdt5(const Design& d) {
    double g = 0;
    for (std::size_t j = 30; j + 5 <= d.dim; j += 5) {
        const double ones = std::accumulate(d.x + j, d.x + j + 5, 0.0);
        g += ones < 5 ? 2 + ones : 1;
    }
    d.f[0] = std::accumulate(d.x, d.x + 30, 1.0);
    d.f[1] = g / d.f[0];
}

void zdt6(const Design& d) {
    const double first = 1 - std::exp(-4 * d.x[0]) * std::pow(std::sin(6 * kPi * d.x[0]), 6);
    concave(d, first, 1 + 9 * std::pow(d.mean_from(1), 0.25));
}

double rugged_distance(const Design& d) {
    return 100 * d.sum_from(d.objectives - 1, [](double v) {
        return 1 + square(v - 0.5) - std::cos(20 * kPi * (v - 0.5));
    });
}

double round_distance(const Design& d) {
    return d.sum_from(d.objectives - 1, [](double v) { return square(v - 0.5); });
}

// `turn(j)` is angle j, in right angles.
template <class Turn>
void on_sphere(const Design& d, double g, Turn turn) {
    double rest = 1 + g;
    for (std::size_t j = 0; j + 1 < d.objectives; ++j) {
        const double angle = turn(j) * kPi / 2;
        d.f[d.objectives - 1 - j] = rest * std::sin(angle);
        rest *= std::cos(angle);
    }
    d.f[0] = rest;
}

void on_arc(const Design& d, double g) {
    on_sphere(d, g, [&](std::size_t j) { return j == 0 ? d.x[0] : (0.5 + g * d.x[j]) / (1 + g); });
}

void dtlz1(const Design& d) {
    double rest = (1 + rugged_distance(d)) / 2;
    for (std::size_t j = 0; j + 1 < d.objectives; ++j) {
        d.f[d.objectives - 1 - j] = rest * (1 - d.x[j]);
        rest *= d.x[j];
    }
    d.f[0] = rest;
}

void dtlz2(const Design& d) {
    on_sphere(d, round_distance(d), [&](std::size_t j) { return d.x[j]; });
}

void dtlz3(const Design& d) {
    on_sphere(d, rugged_distance(d), [&](std::size_t j) { return d.x[j]; });
}

void dtlz4(const Design& d) {
    on_sphere(d, round_distance(d), [&](std::size_t j) { return std::pow(d.x[j], 100); });
}

void dtlz5(const Design& d) { on_arc(d, round_distance(d)); }

void dtlz6(const Design& d) {
    on_arc(d, d.sum_from(d.objectives - 1, [](double v) { return std::pow(v, 0.1); }));
}

void dtlz7(const Design& d) {
    const std::size_t last = d.objectives - 1;
    d.f[last] = (2 + 9 * d.mean_from(last)) * static_cast<double>(d.objectives);
    for (std::size_t j = 0; j < last; ++j) {
        d.f[j] = d.x[j];
        d.f[last] -= d.x[j] * (1 + std::sin(3 * kPi * d.x[j]));
    }
}

void welded_beam_deflection(const Design& d) {
    constexpr double kLoad = 6000, kSpan = 14;
    const double h = d.x[0], l = d.x[1], t = d.x[2], b = d.x[3];
    const double throat = std::sqrt(2.0) * h * l, offset = square((h + t) / 2);
    const double radius = std::sqrt(l * l / 4 + offset), moment = throat * (l * l / 12 + offset);
    const double direct = kLoad / throat, torsion = kLoad * (kSpan + l / 2) * radius / moment;
    d.f[0] = 1.10471 * h * h * l + 0.04811 * t * b * (kSpan + l);
    d.f[1] = 2.1952 / (b * t * t * t);
    d.g[0] =
        std::sqrt(square(direct) + direct * torsion * l / radius + square(torsion)) / 13600 - 1;
    d.g[1] = 6 * kLoad * kSpan / (b * t * t) / 30000 - 1;
    d.g[2] = (h - b) / (5 - 0.125);
    d.g[3] = 1 - 64746.022 * (1 - 0.0282346 * t) * t * b * b * b / kLoad;
}

}  // namespace

ObjectivePtr make_several(const std::string& name, std::size_t dim, std::size_t objectives) {
    using Named = std::pair<const char*, SeveralObjectives::Formulas>;
    if (name == "welded_beam_deflection") {
        return std::make_shared<SeveralObjectives>(welded_beam_deflection, 4, 2, 4);
    }
    const bool fits = objectives >= 2 && dim >= (name == "ZDT5" ? 35 : objectives);
    for (const auto& [known, formulas] :
         {Named{"ZDT1", zdt1}, Named{"ZDT2", zdt2}, Named{"ZDT3", zdt3}, Named{"ZDT4", zdt4},
          Named{"ZDT5", zdt5}, Named{"ZDT6", zdt6}, Named{"DTLZ1", dtlz1}, Named{"DTLZ2", dtlz2},
          Named{"DTLZ3", dtlz3}, Named{"DTLZ4", dtlz4}, Named{"DTLZ5", dtlz5},
          Named{"DTLZ6", dtlz6}, Named{"DTLZ7", dtlz7}}) {
        if (name != known || !fits) continue;
        return std::make_shared<SeveralObjectives>(formulas, dim, name[0] == 'Z' ? 2 : objectives);
    }
    throw std::invalid_argument("no problem '" + name + "' of that size");
}

}  // namespace mscso
