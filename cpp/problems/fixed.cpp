// F14 to F23 of Yao, Liu and Lin (1999), each of a fixed, small dimension.
#include "problems/lanewise.hpp"
#include "simd/trigonometry.hpp"

namespace mscso {
namespace {

template <std::size_t kRows, std::size_t kColumns>
using Table = std::array<std::array<double, kColumns>, kRows>;

Vec foxholes(const Vec* x, Vec* /*g*/) {
    std::array<Vec, 5> across, along;
    for (std::size_t k = 0; k < 5; ++k) {
        const double hole = 16.0 * static_cast<double>(k) - 32;
        const Vec first = square(x[0] - hole), second = square(x[1] - hole);
        across[k] = first * first * first;
        along[k] = second * second * second;
    }
    Vec total(1.0 / 500);
    for (std::size_t j = 0; j < 25; ++j) {
        total += 1.0 / (static_cast<double>(j + 1) + across[j % 5] + along[j / 5]);
    }
    return 1.0 / total;
}

Vec kowalik(const Vec* x, Vec* /*g*/) {
    static constexpr std::array kRates{0.1957, 0.1947, 0.1735, 0.16,   0.0844, 0.0627,
                                       0.0456, 0.0342, 0.0323, 0.0235, 0.0246};
    static constexpr std::array kB{4.0,     2.0,      1.0,      1.0 / 2,  1.0 / 4, 1.0 / 6,
                                   1.0 / 8, 1.0 / 10, 1.0 / 12, 1.0 / 14, 1.0 / 16};
    Vec total(0);
    for (std::size_t i = 0; i < kRates.size(); ++i) {
        const double b = kB[i];
        total += square(kRates[i] - x[0] * (b * b + b * x[1]) / (b * b + b * x[2] + x[3]));
    }
    return total;
}

Vec six_hump_camel(const Vec* x, Vec* /*g*/) {
    return polynomial(square(x[0]), 0, 4, -2.1, 1.0 / 3) + x[0] * x[1] +
           polynomial(square(x[1]), 0, -4, 4);
}

Vec branin(const Vec* x, Vec* /*g*/) {
    return square(x[1] + polynomial(x[0], -6, 5 / kPi, -5.1 / (4 * kPi * kPi))) +
           10 * (1 - 1 / (8 * kPi)) * cos_radians(x[0]) + 10.0;
}

Vec goldstein_price(const Vec* x, Vec* /*g*/) {
    // The two quadratics of the usual form depend only on these combinations.
    const Vec sum = x[0] + x[1], difference = 2.0 * x[0] - 3.0 * x[1];
    return (1.0 + square(sum + 1.0) * polynomial(sum, 19, -14, 3)) *
           (30.0 + square(difference) * polynomial(difference, 18, -16, 3));
}

template <std::size_t kDim>
Vec hartmann(const Vec* x, const Table<4, kDim>& steepness, const Table<4, kDim>& centres) {
    static constexpr std::array kDepths{1.0, 1.2, 3.0, 3.2};
    Vec total(0);
    for (std::size_t i = 0; i < kDepths.size(); ++i) {
        Vec exponent(0);
        for (std::size_t j = 0; j < kDim; ++j) {
            exponent -= steepness[i][j] * square(x[j] - centres[i][j]);
        }
        total -= kDepths[i] * xsimd::exp(exponent);
    }
    return total;
}

Vec hartmann_3(const Vec* x, Vec* /*g*/) {
    static constexpr Table<4, 3> kSteepness{
        {{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}}};
    static constexpr Table<4, 3> kCentres{{{0.3689, 0.117, 0.2673},
                                           {0.4699, 0.4387, 0.747},
                                           {0.1091, 0.8732, 0.5547},
                                           {0.03815, 0.5743, 0.8828}}};
    return hartmann(x, kSteepness, kCentres);
}

Vec hartmann_6(const Vec* x, Vec* /*g*/) {
    static constexpr Table<4, 6> kSteepness{{{10, 3, 17, 3.5, 1.7, 8},
                                             {0.05, 10, 17, 0.1, 8, 14},
                                             {3, 3.5, 1.7, 10, 17, 8},
                                             {17, 8, 0.05, 10, 0.1, 14}}};
    static constexpr Table<4, 6> kCentres{{{0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886},
                                           {0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991},
                                           {0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650},
                                           {0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381}}};
    return hartmann(x, kSteepness, kCentres);
}

template <std::size_t kWells>
Vec shekel(const Vec* x, Vec* /*g*/) {
    // Each well's centre, then its width.
    static constexpr Table<10, 5> kTable{{{4, 4, 4, 4, 0.1},
                                          {1, 1, 1, 1, 0.2},
                                          {8, 8, 8, 8, 0.2},
                                          {6, 6, 6, 6, 0.4},
                                          {3, 7, 3, 7, 0.4},
                                          {2, 9, 2, 9, 0.6},
                                          {5, 5, 3, 3, 0.3},
                                          {8, 1, 8, 1, 0.7},
                                          {6, 2, 6, 2, 0.5},
                                          {7, 3.6, 7, 3.6, 0.5}}};
    Vec total(0);
    for (std::size_t i = 0; i < kWells; ++i) {
        Vec distance(kTable[i][4]);
        for (std::size_t j = 0; j < 4; ++j) distance += square(x[j] - kTable[i][j]);
        total -= 1.0 / distance;
    }
    return total;
}

}  // namespace

ObjectivePtr make_fixed(const std::string& name) {
    return find_formula({{"foxholes", 2, 0, foxholes},
                         {"kowalik", 4, 0, kowalik},
                         {"six_hump_camel", 2, 0, six_hump_camel},
                         {"branin", 2, 0, branin},
                         {"goldstein_price", 2, 0, goldstein_price},
                         {"hartmann_3", 3, 0, hartmann_3},
                         {"hartmann_6", 6, 0, hartmann_6},
                         {"shekel_5", 4, 0, shekel<5>},
                         {"shekel_7", 4, 0, shekel<7>},
                         {"shekel_10", 4, 0, shekel<10>}},
                        name);
}

}  // namespace mscso
