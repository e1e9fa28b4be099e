// F1 to F13 of Yao, Liu and Lin (1999), at any dimension, vectorised along each row.
#include <numeric>

#include "problems/lanewise.hpp"
#include "problems/terms.hpp"
#include "simd/block.hpp"
#include "simd/flush_subnormals.hpp"
#include "simd/random.hpp"

namespace mscso {
namespace {

// Enough rows side by side to keep the processor busy, and few enough for its registers.
constexpr std::size_t kAbreast = kLanes == 8 ? 4 : 2;

// A block from each of kRows rows, as one value.
template <std::size_t kRows, class Load>
XSIMD_INLINE auto abreast(Load load, std::size_t first = 0) {
    if constexpr (kRows == 1) {
        return load(first);
    } else {
        return Twin(abreast<kRows / 2>(load, first), abreast<kRows / 2>(load, first + kRows / 2));
    }
}

// The coordinates from j on, of kRows rows.
template <std::size_t kRows>
struct Slice {
    const double* const* rows;
    std::size_t j;

    XSIMD_INLINE auto x(std::size_t ahead = 0) const {
        return abreast<kRows>([&](std::size_t k) { return Block::load(rows[k] + j + ahead); });
    }
    // The same entries of a table, for every row.
    XSIMD_INLINE auto of(const double* table) const {
        return abreast<kRows>([&](std::size_t /*k*/) { return Block::load(table + j); });
    }
};

struct Sum {
    static constexpr double kNeutral = 0;
    template <class V>
    XSIMD_INLINE V operator()(V a, V b) const {
        return a + b;
    }
};
struct Product {
    static constexpr double kNeutral = 1;
    template <class V>
    XSIMD_INLINE V operator()(V a, V b) const {
        return a * b;
    }
};
struct Largest {
    static constexpr double kNeutral = 0;
    template <class V>
    XSIMD_INLINE V operator()(V a, V b) const {
        return max(a, b);
    }
};

// The first `count` coordinates of a row: whole blocks, and then one that may be partly outside.
class Extent {
  public:
    explicit Extent(std::size_t count)
        : last_(count == 0 ? 0 : (count - 1) / Block::size * Block::size) {
        std::array<double, Block::size> index{};
        std::iota(index.begin(), index.end(), static_cast<double>(last_));
        low_ = Block::load(index.data()).low < static_cast<double>(count);
        high_ = Block::load(index.data()).high < static_cast<double>(count);
    }

    // Combines `term(slice)` along each row, into one vector of partial results per row.
    template <std::size_t kRows, class Combine, class Term>
    XSIMD_INLINE void fold(const double* const* rows, Term term, Vec* partials) const {
        auto total = inside(term(Slice<kRows>{rows, last_}), Combine::kNeutral);
        for (std::size_t j = 0; j < last_; j += Block::size) {
            total = Combine()(total, term(Slice<kRows>{rows, j}));
        }
        halve<Combine>(total, partials);
    }

  private:
    XSIMD_INLINE Block inside(Block x, double neutral) const {
        return {xsimd::select(low_, x.low, Vec(neutral)),
                xsimd::select(high_, x.high, Vec(neutral))};
    }
    template <class V>
    XSIMD_INLINE Twin<V> inside(Twin<V> x, double neutral) const {
        return {inside(x.low, neutral), inside(x.high, neutral)};
    }

    template <class Combine, class V>
    XSIMD_INLINE static void halve(Twin<V> total, Vec* partials) {
        if constexpr (std::is_same_v<V, Vec>) {
            *partials = Combine()(total.low, total.high);
        } else {
            halve<Combine>(total.low, partials);
            halve<Combine>(total.high, partials + V::size / Block::size);
        }
    }

    std::size_t last_;
    Vec::batch_bool_type low_, high_;
};

// Up to kLanes rows, and what the formulas need to know of them.
struct Group {
    const Evaluation& evaluation;
    std::size_t first, dim;
    const Extent& all;
    const Extent& pairs;  // every coordinate that has a successor
    const double* weights;

    std::size_t used() const { return std::min(kLanes, evaluation.count - first); }
    const double* row(std::size_t k) const {
        return evaluation.rows[first + std::min(k, used() - 1)];
    }
    double size() const { return static_cast<double>(dim); }

    // Lane k of the result belongs to row k.
    template <class Combine, class Term>
    XSIMD_INLINE Vec fold(const Extent& extent, Term term) const {
        const double* const* rows = evaluation.rows + first;
        const std::size_t count = used();
        Tile partials;
        std::size_t k = 0;
        for (; k + kAbreast <= count; k += kAbreast) {
            extent.fold<kAbreast, Combine>(rows + k, term, &partials[k]);
        }
        for (; k < kLanes; ++k) {
            partials[k] = Vec(0);
            if (k < count) extent.fold<1, Combine>(rows + k, term, &partials[k]);
        }
        return reduce_each(partials, Combine());
    }
    template <class Term>
    XSIMD_INLINE Vec sum(Term term) const {
        return fold<Sum>(all, [term](auto slice) { return term(slice.x()); });
    }
    template <class Term>
    XSIMD_INLINE Vec sum_of_pairs(Term term) const {
        return fold<Sum>(pairs, [term](auto slice) { return term(slice.x(), slice.x(1)); });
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
    return group.sum([](auto x) { return x * x; });
}

double product_by_logarithms(const double* x, std::size_t dim) {
    double logarithm = 0;
    for (std::size_t j = 0; j < dim; ++j) logarithm += std::log(std::abs(x[j]));
    return std::exp(logarithm);
}

Vec schwefel_2_22(const Group& group) {
    Vec product = group.fold<Product>(group.all, [](auto slice) { return slice.x(); });
    // A partial product can overflow though the whole is small, or 0.
    if (!xsimd::all(xsimd::isfinite(product))) {
        product = group.per_row([&](std::size_t k) {
            const double plain = product.get(k);
            return std::isfinite(plain) ? plain : product_by_logarithms(group.row(k), group.dim);
        });
    }
    return group.sum([](auto x) { return abs(x); }) + xsimd::abs(product);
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
    return group.fold<Largest>(group.all, [](auto slice) { return abs(slice.x()); });
}

Vec rosenbrock(const Group& group) {
    return group.sum_of_pairs([](auto x, auto next) { return rosenbrock_term(x, next); });
}

Vec step(const Group& group) {
    return group.sum([](auto x) { return square(x + 0.5); });
}

Vec quartic_noise(const Group& group) {
    const Vec noise = group.per_row([&](std::size_t k) {
        return unit_interval(scramble(group.evaluation.noise + group.first + k));
    });
    return noise + group.fold<Sum>(group.all, [&](auto slice) {
        return slice.of(group.weights) * square(square(slice.x()));
    });
}

Vec schwefel_2_26(const Group& group) {
    return -group.sum([](auto x) { return schwefel_term(x); });
}

Vec rastrigin(const Group& group) {
    return group.sum([](auto x) { return rastrigin_term(x); });
}

Vec ackley(const Group& group) {
    const Vec sines = group.sum([](auto x) { return sin_pi_squared(x); });
    return ackley_from_means(sphere(group) / group.size(), 1.0 - 2.0 * sines / group.size());
}

Vec griewank(const Group& group) {
    const Vec cosines = group.fold<Product>(
        group.all, [&](auto slice) { return cos_turns(slice.x() * slice.of(group.weights)); });
    return sphere(group) / 4000.0 - cosines + 1.0;
}

XSIMD_INLINE Vec wall_penalty(const Group& group, double wall) {
    return 100.0 * group.sum([wall](auto x) { return square(square(max(abs(x) - wall, 0.0))); });
}

Vec penalized_1(const Group& group) {
    const auto y_less_1 = [](auto x) { return fma(x, decltype(x)(0.25), decltype(x)(0.25)); };
    const Vec chain = group.sum_of_pairs([&](auto x, auto next) {
        const auto ripple = fma(sin_pi_squared(y_less_1(next)), 10.0, 1.0);
        return square(y_less_1(x)) * ripple;
    });
    const Vec ends = 10.0 * sin_pi_squared(y_less_1(group.coordinate(0))) +
                     square(y_less_1(group.coordinate(group.dim - 1)));
    return kPi / group.size() * (chain + ends) + wall_penalty(group, 10);
}

Vec penalized_2(const Group& group) {
    const Vec chain = group.sum_of_pairs([](auto x, auto next) {
        const auto sine = unsigned_sin_pi(3.0 * next);
        return square(x - 1.0) * fma(sine, sine, 1.0);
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

    // Flattened, as the terms must stay in registers.
    [[gnu::flatten]] void evaluate(const Evaluation& evaluation) const override {
        [[maybe_unused]] const FlushSubnormals flush;
        for (std::size_t first = 0; first < evaluation.count; first += kLanes) {
            const Vec values = kFormula({evaluation, first, dim(), all_, pairs_, weights_.data()});
            Lanes(evaluation, first).store(values, evaluation.outcome(first), evaluation.stride);
        }
    }

  private:
    Extent all_, pairs_;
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
