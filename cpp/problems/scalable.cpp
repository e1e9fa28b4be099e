// F1 to F13 of Yao, Liu and Lin (1999), at any dimension, vectorised along each row.
#include <functional>

#include "core/random.hpp"
#include "problems/lanewise.hpp"
#include "problems/terms.hpp"
#include "simd/flush_subnormals.hpp"

namespace mscso {
namespace {

XSIMD_INLINE Vec at(const double* row, std::size_t j) { return Vec::load_unaligned(row + j); }

// Folds `term(j)` over the first `count` coordinates of a row.
class Fold {
  public:
    explicit Fold(std::size_t count) : last_(count == 0 ? 0 : (count - 1) / kStep * kStep) {
        std::array<double, kStep> index{};
        for (std::size_t k = 0; k < kStep; ++k) index[k] = static_cast<double>(last_ + k);
        low_ = at(index.data(), 0) < static_cast<double>(count);
        high_ = at(index.data(), kLanes) < static_cast<double>(count);
    }

    template <class Term>
    XSIMD_INLINE Vec sum(Term term) const {
        return fold(term, zero_outside, [](Vec a, Vec b) { return a + b; });
    }
    template <class Term>
    XSIMD_INLINE Vec product(Term term) const {
        return fold(term, one_outside, [](Vec a, Vec b) { return a * b; });
    }
    template <class Term>
    XSIMD_INLINE Vec largest(Term term) const {
        return fold(term, zero_outside, [](Vec a, Vec b) { return xsimd::max(a, b); });
    }

  private:
    using Mask = Vec::batch_bool_type;
    static constexpr std::size_t kStep = 2 * kLanes;

    static constexpr auto zero_outside = [](Mask inside, Vec x) {
        return xsimd::select(inside, x, Vec(0));
    };
    static constexpr auto one_outside = [](Mask inside, Vec x) {
        return xsimd::select(inside, x, Vec(1));
    };

    template <class Term, class Neutral, class Combine>
    XSIMD_INLINE Vec fold(Term term, Neutral neutral, Combine combine) const {
        Vec low = neutral(low_, term(last_)), high = neutral(high_, term(last_ + kLanes));
        for (std::size_t j = 0; j < last_; j += kStep) {
            low = combine(low, term(j));
            high = combine(high, term(j + kLanes));
        }
        return combine(low, high);
    }

    std::size_t last_;
    Mask low_, high_;
};

// One vector of partial results for each of kLanes rows.
struct Partials {
    Tile rows;

    // Lane k of each result belongs to row k.
    XSIMD_INLINE Vec sum() { return reduce_each(rows, std::plus<>()); }
    XSIMD_INLINE Vec product() { return reduce_each(rows, std::multiplies<>()); }
    XSIMD_INLINE Vec largest() {
        return reduce_each(rows, [](Vec a, Vec b) { return xsimd::max(a, b); });
    }
};

// Up to kLanes rows, and what the formulas need to know of them.
struct Group {
    const Evaluation& evaluation;
    std::size_t first, dim;
    const Fold& all;
    const Fold& pairs;  // every coordinate that has a successor
    const double* weights;

    std::size_t used() const { return std::min(kLanes, evaluation.count - first); }
    const double* row(std::size_t k) const {
        return evaluation.rows[first + std::min(k, used() - 1)];
    }
    double size() const { return static_cast<double>(dim); }

    template <class PerRow>
    XSIMD_INLINE Partials each(PerRow per_row) const {
        Partials partials;
        const std::size_t count = used();
        for (std::size_t k = 0; k < kLanes; ++k) {
            partials.rows[k] = k < count ? per_row(evaluation.rows[first + k]) : Vec(0);
        }
        return partials;
    }
    template <class Term>
    XSIMD_INLINE Vec sum(Term term) const {
        return each([&](const double* x) {
                   return all.sum([&](std::size_t j) { return term(at(x, j)); });
               })
            .sum();
    }
    template <class Term>
    XSIMD_INLINE Vec sum_of_pairs(Term term) const {
        return each([&](const double* x) {
                   return pairs.sum([&](std::size_t j) { return term(at(x, j), at(x, j + 1)); });
               })
            .sum();
    }
    template <class Value>
    XSIMD_INLINE Vec per_row(Value value) const {
        std::array<double, kLanes> values{};
        for (std::size_t k = 0; k < kLanes; ++k) values[k] = value(k);
        return Vec::load_unaligned(values.data());
    }
    XSIMD_INLINE Vec coordinate(std::size_t j) const {
        return per_row([&](std::size_t k) { return row(k)[j]; });
    }
};

Vec sphere(const Group& group) {
    return group.sum([](Vec x) { return x * x; });
}

double product_by_logarithms(const double* x, std::size_t dim) {
    double logarithm = 0;
    for (std::size_t j = 0; j < dim; ++j) logarithm += std::log(std::abs(x[j]));
    return std::exp(logarithm);
}

Vec schwefel_2_22(const Group& group) {
    Vec product = group
                      .each([&](const double* x) {
                          return group.all.product([x](std::size_t j) { return at(x, j); });
                      })
                      .product();
    // A partial product can overflow though the whole is small, or 0.
    if (!xsimd::all(xsimd::isfinite(product))) {
        product = group.per_row([&](std::size_t k) {
            const double plain = product.get(k);
            return std::isfinite(plain) ? plain : product_by_logarithms(group.row(k), group.dim);
        });
    }
    return group.sum([](Vec x) { return xsimd::abs(x); }) + xsimd::abs(product);
}

// A running sum does not vectorise along a row, so this one goes across rows.
Vec schwefel_1_2(const Group& group) {
    const Lanes lanes(group.evaluation, group.first);
    std::array<Vec, kLanes> x;
    Vec running(0), total(0);
    for (std::size_t j = 0; j < group.dim; j += kLanes) {
        lanes.load(j, x.data());
        for (std::size_t k = 0; k < kLanes; ++k) {
            if (j + k == group.dim) return total;
            running += x[k];
            total = xsimd::fma(running, running, total);
        }
    }
    return total;
}

Vec schwefel_2_21(const Group& group) {
    return group
        .each([&](const double* x) {
            return group.all.largest([x](std::size_t j) { return xsimd::abs(at(x, j)); });
        })
        .largest();
}

Vec rosenbrock(const Group& group) {
    return group.sum_of_pairs([](Vec x, Vec next) { return rosenbrock_term(x, next); });
}

Vec step(const Group& group) {
    return group.sum([](Vec x) { return square(x + 0.5); });
}

Vec quartic_noise(const Group& group) {
    const Vec noise = group.per_row([&](std::size_t k) {
        return unit_interval(scramble(group.evaluation.noise + group.first + k));
    });
    return noise + group
                       .each([&](const double* x) {
                           return group.all.sum([&](std::size_t j) {
                               return at(group.weights, j) * square(square(at(x, j)));
                           });
                       })
                       .sum();
}

Vec schwefel_2_26(const Group& group) {
    return -group.sum([](Vec x) { return schwefel_term(x); });
}

Vec rastrigin(const Group& group) {
    return group.sum([](Vec x) { return rastrigin_term(x); });
}

Vec ackley(const Group& group) {
    const Vec sines = group.sum([](Vec x) { return sin_pi_squared(x); });
    return ackley_from_means(sphere(group) / group.size(), 1.0 - 2.0 * sines / group.size());
}

Vec griewank(const Group& group) {
    const Vec cosines = group
                            .each([&](const double* x) {
                                return group.all.product([&](std::size_t j) {
                                    return cos_turns(at(x, j) * at(group.weights, j));
                                });
                            })
                            .product();
    return sphere(group) / 4000.0 - cosines + 1.0;
}

XSIMD_INLINE Vec wall_penalty(const Group& group, double wall) {
    return 100.0 * group.sum([wall](Vec x) {
        return square(square(xsimd::max(xsimd::abs(x) - wall, Vec(0))));
    });
}

Vec penalized_1(const Group& group) {
    const auto y_less_1 = [](Vec x) { return xsimd::fma(x, Vec(0.25), Vec(0.25)); };
    const Vec chain = group.sum_of_pairs([&](Vec x, Vec next) {
        return square(y_less_1(x)) * xsimd::fma(sin_pi_squared(y_less_1(next)), Vec(10), Vec(1));
    });
    const Vec ends = 10.0 * sin_pi_squared(y_less_1(group.coordinate(0))) +
                     square(y_less_1(group.coordinate(group.dim - 1)));
    return kPi / group.size() * (chain + ends) + wall_penalty(group, 10);
}

Vec penalized_2(const Group& group) {
    const Vec chain = group.sum_of_pairs([](Vec x, Vec next) {
        const Vec sine = unsigned_sin_pi(3.0 * next);
        return square(x - 1.0) * xsimd::fma(sine, sine, Vec(1));
    });
    const Vec last = group.coordinate(group.dim - 1);
    const Vec ends = sin_pi_squared(3.0 * group.coordinate(0)) +
                     square(last - 1.0) * (1.0 + sin_pi_squared(2.0 * last));
    return 0.1 * (chain + ends) + wall_penalty(group, 5);
}

template <Vec (*kFormula)(const Group&)>
class Scalable final : public Objective {
  public:
    explicit Scalable(std::size_t dim, double (*weight)(std::size_t) = nullptr)
        : Objective(dim), all_(dim), pairs_(dim - 1) {
        for (std::size_t j = 0; weight != nullptr && j < Rows::padded(dim); ++j) {
            weights_.push_back(weight(j));
        }
    }

    void evaluate(const Evaluation& evaluation) const override {
        [[maybe_unused]] const FlushSubnormals flush;
        for (std::size_t first = 0; first < evaluation.count; first += kLanes) {
            const Vec values = kFormula({evaluation, first, dim(), all_, pairs_, weights_.data()});
            Lanes(evaluation, first).store(values, evaluation.values + first);
        }
    }

  private:
    Fold all_, pairs_;
    std::vector<double> weights_;
};

double position(std::size_t j) { return static_cast<double>(j + 1); }

}  // namespace

ObjectivePtr make_scalable(const std::string& name, std::size_t dim) {
    if (dim == 0) throw std::invalid_argument("dim must be at least 1");
    if (name == "sphere") return std::make_shared<Scalable<sphere>>(dim);
    if (name == "schwefel_2_22") return std::make_shared<Scalable<schwefel_2_22>>(dim);
    if (name == "schwefel_1_2") return std::make_shared<Scalable<schwefel_1_2>>(dim);
    if (name == "schwefel_2_21") return std::make_shared<Scalable<schwefel_2_21>>(dim);
    if (name == "rosenbrock") return std::make_shared<Scalable<rosenbrock>>(dim);
    if (name == "step") return std::make_shared<Scalable<step>>(dim);
    if (name == "quartic_noise") return std::make_shared<Scalable<quartic_noise>>(dim, position);
    if (name == "schwefel_2_26") return std::make_shared<Scalable<schwefel_2_26>>(dim);
    if (name == "rastrigin") return std::make_shared<Scalable<rastrigin>>(dim);
    if (name == "ackley") return std::make_shared<Scalable<ackley>>(dim);
    if (name == "griewank") return std::make_shared<Scalable<griewank>>(dim, griewank_frequency);
    if (name == "penalized_1") return std::make_shared<Scalable<penalized_1>>(dim);
    if (name == "penalized_2") return std::make_shared<Scalable<penalized_2>>(dim);
    throw std::invalid_argument("unknown problem '" + name + "'");
}

}  // namespace mscso
