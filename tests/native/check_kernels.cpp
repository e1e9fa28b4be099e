// Holds the kernels to plain formulas, and runs each method.
#include <cmath>

#include "algorithms/registry.hpp"
#include "checks.hpp"
#include "core/loop.hpp"
#include "operators/probes.hpp"
#include "problems/catalogue.hpp"

namespace mscso::checks {
namespace {

constexpr double kPi = 3.141592653589793;

double formula(const std::string& name, const double* x, std::size_t dim) {
    double sum = 0, prefix = 0, product = 1;
    for (std::size_t j = 0; j < dim; ++j) {
        const double v = x[j];
        prefix += v;
        product *= std::cos(v / std::sqrt(static_cast<double>(j + 1)));
        if (name == "sphere" || name == "griewank") sum += v * v;
        if (name == "schwefel_1_2") sum += prefix * prefix;
        if (name == "schwefel_2_21") sum = std::max(sum, std::abs(v));
        if (name == "schwefel_2_26") sum -= v * std::sin(std::sqrt(std::abs(v)));
        if (name == "rastrigin") sum += v * v - 10 * std::cos(2 * kPi * v) + 10;
        if (name == "rosenbrock" && j + 1 < dim) {
            sum += 100 * std::pow(x[j + 1] - v * v, 2) + std::pow(v - 1, 2);
        }
    }
    return name == "griewank" ? sum / 4000 - product + 1 : sum;
}

void check_function(const std::string& name, std::size_t dim) {
    constexpr std::size_t kCount = 11;
    Random random = generator();
    Rows rows(kCount, dim);
    for (std::size_t i = 0; i < kCount; ++i) {
        for (std::size_t j = 0; j < dim; ++j) rows[i][j] = 10 * random.normal();
    }
    Numbers values(kCount);
    make_scalable(name, dim)->evaluate({rows.data(), kCount, values.data(), 1, 0});
    for (std::size_t i = 0; i < kCount; ++i) {
        const double wanted = formula(name, rows[i], dim);
        expect(std::abs(values[i] - wanted) <= 1e-11 * (1 + std::abs(wanted)), name);
    }
}

void check_share_below(const std::string& sampler, double limit, double share) {
    const Numbers samples = draw_samples(sampler, 160'000, generator(), 1.5);
    const auto below =
        std::count_if(samples.begin(), samples.end(), [=](double v) { return v < limit; });
    expect(std::abs(static_cast<double>(below) / 160'000 - share) < 0.005, sampler);
}

struct NoCalls final : Host {
    bool has_calls() const override { return false; }
    bool is_watching() const override { return false; }
    void screen(Trials& /*trials*/, Span /*rows*/) override {}
    void finish(Trials& /*trials*/, Span /*rows*/, double /*deadline*/,
                bool /*required*/) override {}
    void unlocked(const std::function<void()>& work) override { work(); }
    bool interrupted() override { return false; }
    void locked(const std::function<void()>& work) override { work(); }
};

double solve(const Method& method, int threads) {
    constexpr std::size_t kDim = 5;
    Options options;
    for (const Option& option : method.options) options[option.name] = option.fallback;
    Limits limits;
    limits.evaluations = 6000;
    const auto layout = std::make_shared<OutputLayout>(std::vector<Source>{});
    Run run(method,
            std::make_shared<Box>(Numbers(kDim, -100), Numbers(kDim, 100), std::vector<Steps>{}),
            layout, {30, options, limits, limits.evaluations, {}, generator()});
    const NativeFunctions bowl{layout, make_scalable("step", kDim), {}, {}};
    NoCalls host;
    Loop(run, bowl, host, threads, true).advance(kInfinity, false);
    return run.ledger().best_score().value;
}

}  // namespace

void check_kernels() {
    for (const char* name : {"sphere", "schwefel_1_2", "schwefel_2_21", "rosenbrock",
                             "schwefel_2_26", "rastrigin", "griewank"}) {
        for (const std::size_t dim : {1, 3, 8, 17, 130}) check_function(name, dim);
    }
    check_share_below("uniform", 0.3, 0.3);
    check_share_below("cosine", 0.5, 2.0 / 3);
    check_share_below("normal", 1, 0.8413);
    check_share_below("levy", 1, 0.836);  // of 1e7 of Mantegna's quotients
    for (const Method& method : methods()) {
        const double value = solve(method, 1);
        expect(value < 50, method.name + " optimizes");  // random search ends near 600
        expect(value == solve(method, 3), method.name + " on threads");
    }
}

}  // namespace mscso::checks
