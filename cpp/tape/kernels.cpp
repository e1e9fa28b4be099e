// The operations of a tape, with numpy's meanings.
#include <algorithm>
#include <cstring>
#include <numeric>

#include "tape/elementary.hpp"
#include "tape/elementwise.hpp"
#include "tape/tape.hpp"

namespace mscso {
namespace {

using Kind = Operation::Kind;
static_assert(kLanes <= Tape::kSpareCells, "kernels write whole vectors past the end of an array");

// C++17 takes no lambda as a template's argument, but it takes a local class.
#define MSCSO_FUNCTION(Type, name, formula)                                             \
    struct name {                                                                       \
        static XSIMD_INLINE Type of([[maybe_unused]] Type a, [[maybe_unused]] Type b) { \
            return formula;                                                             \
        }                                                                               \
    }
// One that vectors compute exactly.
#define MSCSO_PLAIN(name, kind, is_unary, formula)                               \
    [] {                                                                         \
        MSCSO_FUNCTION(Vec, Plain, formula);                                     \
        return Operation{name, Kind::kind, elementwise::apply<Plain, is_unary>}; \
    }()
// One that only the C library computes.
#define MSCSO_SCALAR(name, kind, formula)                                      \
    [] {                                                                       \
        MSCSO_FUNCTION(double, Exact, formula);                                \
        return Operation{name, Kind::kind, elementwise::apply_to_each<Exact>}; \
    }()
#define MSCSO_VECTOR_OR_LIBM(name, is_unary, quick, exact)                                      \
    [] {                                                                                        \
        MSCSO_FUNCTION(Vec, Quick, quick);                                                      \
        MSCSO_FUNCTION(double, Exact, exact);                                                   \
        return Operation{name, Kind::kOther,                                                    \
                         elementwise::apply<elementwise::WithFallback<Quick, Exact>, is_unary>, \
                         elementwise::apply_to_each<Exact>};                                    \
    }()
#define MSCSO_UNARY(name, library, function) \
    MSCSO_VECTOR_OR_LIBM(name, true, library::function(a), std::function(a))

XSIMD_INLINE Vec truth(Vec::batch_bool_type holds) { return select(holds, Vec(1), Vec(0)); }

// Without an instruction for it, xsimd's rounding loses the sign of a zero.
XSIMD_INLINE Vec with_sign_of(Vec sign, Vec size) { return abs(size) | (sign & Vec(-0.0)); }

// Python's `%`, whose result has the sign of the divisor.
double remainder_of(double a, double b) {
    const double rest = std::fmod(a, b);
    if (rest == 0) return std::copysign(0, b);
    return (rest < 0) != (b < 0) ? rest + b : rest;
}

// Python's `//`. It agrees with `%`, and so is not the floor of the rounded quotient.
double floor_quotient(double a, double b) {
    if (b == 0) return a / b;
    const double rest = std::fmod(a, b);
    const double quotient = (a - rest) / b - (rest != 0 && (rest < 0) != (b < 0) ? 1 : 0);
    return quotient == 0 ? std::copysign(0, a / b) : std::nearbyint(quotient);
}

// In numpy's order, so that sums have its bits. `term(i)` is a number or a vector of points.
template <class Term>
auto pairwise_sum(const Term& term, std::size_t first, std::size_t count) -> decltype(term(0)) {
    constexpr std::size_t kAbreast = 8, kBlock = 128;
    if (count > kBlock) {
        const std::size_t half = count / 2 / kAbreast * kAbreast;
        return pairwise_sum(term, first, half) + pairwise_sum(term, first + half, count - half);
    }
    decltype(term(0)) sum = 0;
    std::size_t i = 0;
    if (count >= kAbreast) {
        std::array<decltype(sum), kAbreast> s{};
        for (; i + kAbreast <= count; i += kAbreast) {
            for (std::size_t k = 0; k < kAbreast; ++k) s[k] += term(first + i + k);
        }
        sum = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
    }
    for (; i < count; ++i) sum += term(first + i);
    return sum;
}

void sum_groups(const Instruction& instruction, Frame& frame) {
    const std::size_t lanes = frame.lanes, length = instruction.length;
    const double* from = frame.at(instruction.a);
    double* to = frame.cells + instruction.result * lanes;
    for (std::size_t g = 0; g < instruction.count; ++g, from += length * lanes, to += lanes) {
        if (lanes == 1) *to = pairwise_sum([from](std::size_t i) { return from[i]; }, 0, length);
        for (std::size_t lane = 0; lane + kLanes <= lanes; lane += kLanes) {
            const auto term = [=](std::size_t i) {
                return Vec::load_unaligned(from + i * lanes + lane);
            };
            pairwise_sum(term, 0, length).store_unaligned(to + lane);
        }
    }
}

template <class Combine>
void accumulate_groups(const Instruction& instruction, Frame& frame) {
    const std::size_t lanes = frame.lanes, size = instruction.length * lanes;
    const double* from = frame.at(instruction.a);
    double* to = frame.cells + instruction.result * lanes;
    for (std::size_t done = 0; done < instruction.count * lanes; done += size) {
        std::copy_n(from + done, lanes, to + done);
        for (std::size_t i = done + lanes; i < done + size; ++i)
            to[i] = Combine()(to[i - lanes], from[i]);
    }
}

// result[j][i] is the sum over k of a[k][i] b[k][j], and i has `rows` values.
template <bool kBroadcastsA, bool kBroadcastsB>
void multiply_matrices(const Instruction& instruction, const Frame& frame) {
    constexpr std::size_t kAbreast = 8;  // sums that need not wait for each other
    const std::size_t lanes = frame.lanes, rows = instruction.rows,
                      columns = instruction.count / rows;
    const std::size_t a_step = frame.step(instruction.a), b_step = frame.step(instruction.b);
    const std::size_t step = lanes == 1 ? kLanes : 1;  // in rows, from one vector to the next
    double* to = frame.cells + instruction.result * lanes;
    for (std::size_t j = 0; j < columns; ++j) {
        for (std::size_t lane = 0; lane < lanes; lane += kLanes) {
            for (std::size_t first = 0; first < rows; first += kAbreast * step) {
                std::array<Vec, kAbreast> sums;
                std::array<std::size_t, kAbreast> row{};
                for (std::size_t n = 0; n < kAbreast; ++n) {
                    sums[n] = Vec(0);
                    row[n] = first + n * step < rows ? first + n * step : first;
                }
                const double *a = frame.at(instruction.a),
                             *b = frame.at(instruction.b) + j * b_step;
                for (std::size_t k = 0; k < instruction.length;
                     ++k, a += rows * a_step, b += columns * b_step) {
                    const Vec factor = elementwise::load<kBroadcastsB>(b, lane);
                    for (std::size_t n = 0; n < kAbreast; ++n)
                        sums[n] = fma(elementwise::load<kBroadcastsA>(a + row[n] * a_step, lane),
                                      factor, sums[n]);
                }
                for (std::size_t n = 0; n < kAbreast; ++n)
                    sums[n].store_unaligned(to + (j * rows + row[n]) * lanes + lane);
            }
        }
    }
}

void matrix_product(const Instruction& instruction, Frame& frame) {
    if (frame.lanes == 1 || instruction.b.is_constant)
        return multiply_matrices<false, true>(instruction, frame);
    instruction.a.is_constant ? multiply_matrices<true, false>(instruction, frame)
                              : multiply_matrices<false, false>(instruction, frame);
}

// a[b]. A lane with a wrong index has failed an earlier test.
void look_up(const Instruction& instruction, Frame& frame) {
    const std::size_t lanes = frame.lanes, step = instruction.a.is_constant ? 1 : lanes;
    const double* table = frame.at(instruction.a);
    double* to = frame.cells + instruction.result * lanes;
    const double length = instruction.length;
    for (std::size_t i = 0; i < instruction.count; ++i) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const double index = frame.number(instruction.b, i, lane);
            const auto place = static_cast<Cell>(index >= 0 && index < length ? index : 0);
            *to++ = table[place * step + (step == 1 ? 0 : lane)];
        }
    }
}

// How many of the rising constants a are at most b.
void count_up_to(const Instruction& instruction, Frame& frame) {
    const double *first = frame.at(instruction.a), *last = first + instruction.length;
    const double* numbers = frame.at(instruction.b);
    double* to = frame.cells + instruction.result * frame.lanes;
    const double* found = first;
    for (std::size_t i = 0; i < instruction.count * frame.lanes; ++i) {
        // Sampled data mostly rises, so the last place is a good guess.
        constexpr std::ptrdiff_t kNearby = 8;
        const bool is_nearby = found > first && last - found > kNearby && found[-1] <= numbers[i] &&
                               numbers[i] < found[kNearby];
        found = std::upper_bound(is_nearby ? found : first, is_nearby ? found + kNearby : last,
                                 numbers[i]);
        to[i] = static_cast<double>(found - first);
    }
}

// No key is NaN, by an earlier test.
template <bool kIsStable>
void argsort_groups(const Instruction& instruction, Frame& frame) {
    const std::size_t length = instruction.length;
    std::vector<double> keys(length);
    std::vector<std::ptrdiff_t> order(length);
    const double* key = keys.data();
    for (std::size_t first = 0; first < instruction.count; first += length) {
        for (std::size_t lane = 0; lane < frame.lanes; ++lane) {
            for (std::size_t i = 0; i < length; ++i)
                keys[i] = frame.has_left(lane) ? 0 : frame.number(instruction.a, first + i, lane);
            std::iota(order.begin(), order.end(), 0);
            if constexpr (kIsStable) {
                std::sort(order.begin(), order.end(), [key](auto i, auto j) {
                    return key[i] < key[j] || (key[i] == key[j] && i < j);
                });
            } else {
                frame.numpy_argsort(keys.data(), order.data(), instruction.length, nullptr);
            }
            double* to = frame.cells + (instruction.result + first) * frame.lanes + lane;
            for (std::size_t i = 0; i < length; ++i)
                to[i * frame.lanes] = static_cast<double>(order[i]);
        }
    }
}

template <class Passes>
void require(const Instruction& instruction, Frame& frame, Passes passes) {
    const std::size_t lanes = frame.lanes, size = instruction.count * lanes;
    const double* numbers = frame.at(instruction.a);
    std::uint64_t failed = 0;  // by lane
    for (std::size_t i = 0, lane = 0; i < size;
         i += kLanes, lane = lane + kLanes < lanes ? lane + kLanes : 0) {
        const std::uint64_t used = (1U << std::min(kLanes, size - i)) - 1;
        failed |= (~passes(Vec::load_unaligned(numbers + i)).mask() & used) << lane;
    }
    failed = (lanes == 1 ? std::uint64_t{failed != 0} : failed) & frame.remaining;
    frame.remaining &= ~failed;
    for (std::size_t lane = 0; failed != 0; ++lane, failed >>= 1U) {
        frame.exits[lane] = (failed & 1U) != 0 ? instruction.exit : frame.exits[lane];
    }
}

}  // namespace

void gather(const Instruction& instruction, Frame& frame) {
    const std::size_t lanes = frame.lanes;
    double* to = frame.cells + instruction.result * lanes;
    for (std::size_t k = 0; k < instruction.length; ++k) {
        const auto& [cells, count] = instruction.segments[k];
        const double* from = frame.at(cells);
        const bool is_broadcast = lanes == 1 ? cells.is_repeated : cells.is_constant;
        const std::size_t rows = lanes == 1 ? 1 : count, width = lanes == 1 ? count : lanes;
        for (std::size_t row = 0; row < rows; ++row, to += width, from += frame.step(cells)) {
            for (std::size_t i = 0; i < width; i += kLanes)
                (is_broadcast ? Vec(*from) : Vec::load_unaligned(from + i)).store_unaligned(to + i);
        }
    }
}

void require_equal(const Instruction& instruction, Frame& frame) {
    require(instruction, frame, [bound = instruction.bound](Vec a) { return a == bound; });
}

void require_within(const Instruction& instruction, Frame& frame) {
    require(instruction, frame, [bound = instruction.bound](Vec a) { return abs(a) <= bound; });
}

const std::vector<Operation>& operations() {
    static const std::vector<Operation> all{
        MSCSO_PLAIN("add", kSum, false, a + b),
        MSCSO_PLAIN("subtract", kSum, false, a - b),
        MSCSO_PLAIN("multiply", kPropagating, false, a * b),
        MSCSO_PLAIN("divide", kPropagating, false, a / b),
        MSCSO_PLAIN("copysign", kPropagating, false, with_sign_of(b, a)),
        MSCSO_PLAIN("negative", kPropagating, true, a ^ Vec(-0.0)),
        MSCSO_PLAIN("absolute", kPropagating, true, abs(a)),
        MSCSO_PLAIN("sqrt", kPropagating, true, sqrt(a)),
        MSCSO_PLAIN("maximum", kOther, false, select((a > b) | (a != a), a, b)),
        MSCSO_PLAIN("minimum", kOther, false, select((a < b) | (a != a), a, b)),
        // Python's own keep the first of two that do not compare.
        MSCSO_PLAIN("max", kOther, false, select(b > a, b, a)),
        MSCSO_PLAIN("min", kOther, false, select(b < a, b, a)),
        // `merge` makes a select of these two, as adding -0 changes no number.
        MSCSO_PLAIN("if", kOther, false, select(b != 0, a, Vec(-0.0))),
        MSCSO_PLAIN("unless", kOther, false, select(b == 0, a, Vec(-0.0))),
        MSCSO_PLAIN("merge", kOther, false, a + b),
        MSCSO_PLAIN("less", kOrdering, false, truth(a < b)),
        MSCSO_PLAIN("less_equal", kOrdering, false, truth(a <= b)),
        MSCSO_PLAIN("equal", kRounding, false, truth(a == b)),
        MSCSO_PLAIN("not_equal", kRounding, false, truth(a != b)),
        MSCSO_PLAIN("floor", kRounding, true, with_sign_of(a, floor(a))),
        MSCSO_PLAIN("ceil", kRounding, true, with_sign_of(a, ceil(a))),
        MSCSO_PLAIN("trunc", kRounding, true, with_sign_of(a, trunc(a))),
        MSCSO_PLAIN("rint", kRounding, true, with_sign_of(a, nearbyint(a))),
        MSCSO_SCALAR("floor_divide", kRounding, floor_quotient(a, b)),
        MSCSO_SCALAR("remainder", kRounding, remainder_of(a, b)),
        MSCSO_SCALAR("fmod", kRounding, std::fmod(a, b)),
        MSCSO_SCALAR("gamma", kOther, std::tgamma(a)),
        MSCSO_SCALAR("erf", kOther, std::erf(a)),
        MSCSO_SCALAR("erfc", kOther, std::erfc(a)),
        MSCSO_SCALAR("cbrt", kOther, std::cbrt(a)),
        MSCSO_SCALAR("arcsinh", kOther, std::asinh(a)),
        MSCSO_SCALAR("arccosh", kOther, std::acosh(a)),
        MSCSO_SCALAR("arctanh", kOther, std::atanh(a)),
        MSCSO_VECTOR_OR_LIBM("power", false, elementary::pow(a, b), std::pow(a, b)),
        MSCSO_VECTOR_OR_LIBM("whole_power", false, elementary::whole_power(a, b), std::pow(a, b)),
        MSCSO_VECTOR_OR_LIBM("hypot", false, elementary::hypot(a, b), std::hypot(a, b)),
        MSCSO_VECTOR_OR_LIBM("arctan2", false, elementary::atan2(a, b), std::atan2(a, b)),
        MSCSO_UNARY("sin", elementary, sin),
        MSCSO_UNARY("cos", elementary, cos),
        MSCSO_UNARY("tan", elementary, tan),
        MSCSO_UNARY("exp", elementary, exp),
        MSCSO_UNARY("expm1", xsimd, expm1),
        MSCSO_UNARY("log", elementary, log),
        MSCSO_UNARY("log1p", xsimd, log1p),
        MSCSO_UNARY("log2", elementary, log2),
        MSCSO_UNARY("log10", elementary, log10),
        MSCSO_UNARY("sinh", xsimd, sinh),
        MSCSO_UNARY("cosh", xsimd, cosh),
        MSCSO_UNARY("tanh", elementary, tanh),
        MSCSO_UNARY("arcsin", xsimd, asin),
        MSCSO_UNARY("arccos", xsimd, acos),
        MSCSO_UNARY("arctan", xsimd, atan),
        {"sum", Kind::kSum, sum_groups},
        {"cumsum", Kind::kSum, accumulate_groups<std::plus<>>},
        {"cumprod", Kind::kPropagating, accumulate_groups<std::multiplies<>>},
        {"matmul", Kind::kSum, matrix_product},
        {"take", Kind::kOther, look_up},
        {"searchsorted", Kind::kOrdering, count_up_to},
        {"argsort", Kind::kOrdering, argsort_groups<false>},
        {"stable_argsort", Kind::kOrdering, argsort_groups<true>},
    };
    return all;
}

}  // namespace mscso
