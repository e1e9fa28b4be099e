// How the CEC suites put their functions together, as the organisers' programs do. docs/problems.md
// lists where that differs from their reports.
#include <map>

#include "problems/cec_recipes.hpp"

namespace mscso::cec {
namespace {

Recipe unrotated(const Base& base) { return {{Share{base}}, false}; }
Recipe hybrid(std::vector<Share> shares) { return {std::move(shares), true}; }

// Its functions by number.
struct Suite {
    std::map<std::size_t, Recipe> simple;
    std::map<std::size_t, std::vector<Ingredient>> composed;

    Definition define(std::size_t number, const char* if_unknown) const {
        const double bias = 100 * static_cast<double>(number);
        if (simple.count(number) != 0) return {{Ingredient{simple.at(number)}}, bias};
        if (composed.count(number) != 0) return {composed.at(number), bias};
        throw std::invalid_argument(if_unknown);
    }
};

// Liang, Qu and Suganthan (2013).
Suite suite_2014() {
    Suite suite;
    auto& [f, composed] = suite;
    f[1] = kElliptic;
    f[2] = kCigar;
    f[3] = kDiscus;
    f[4] = kRosenbrock;
    f[5] = kAckley;
    f[6] = kWeierstrass;
    f[7] = kGriewank;
    f[8] = unrotated(kRastrigin);
    f[9] = kRastrigin;
    f[10] = unrotated(kSchwefel);
    f[11] = kSchwefel;
    f[12] = kKatsuura;
    f[13] = kHappyCat;
    f[14] = kHgBat;
    f[15] = kGriewankRosenbrock;
    f[16] = kScaffer;
    f[17] = hybrid({{kSchwefel, .3}, {kRastrigin, .3}, {kElliptic, .4}});
    f[18] = hybrid({{kCigar, .3}, {kHgBat, .3}, {kRastrigin, .4}});
    f[19] = hybrid({{kGriewank, .2}, {kWeierstrass, .2}, {kRosenbrock, .3}, {kScaffer, .3}});
    f[20] = hybrid({{kHgBat, .2}, {kDiscus, .2}, {kGriewankRosenbrock, .3}, {kRastrigin, .3}});
    f[21] =
        hybrid({{kScaffer, .1}, {kHgBat, .2}, {kRosenbrock, .2}, {kSchwefel, .2}, {kElliptic, .3}});
    f[22] = hybrid({{kKatsuura, .1},
                    {kHappyCat, .2},
                    {kGriewankRosenbrock, .2},
                    {kSchwefel, .2},
                    {kAckley, .3}});
    composed[23] = {{kRosenbrock, 1, 10},
                    {kElliptic, 1e-6, 20},
                    {kCigar, 1e-26, 30},
                    {kDiscus, 1e-6, 40},
                    {unrotated(kElliptic), 1e-6, 50}};
    composed[24] = {{unrotated(kSchwefel), 1, 20}, {kRastrigin, 1, 20}, {kHgBat, 1, 20}};
    composed[25] = {{kSchwefel, .25, 10}, {kRastrigin, 1, 30}, {kElliptic, 1e-7, 50}};
    composed[26] = {{kSchwefel, .25, 10},
                    {kHappyCat, 1, 10},
                    {kElliptic, 1e-7, 10},
                    {kWeierstrass, 2.5, 10},
                    {kGriewank, 10, 10}};
    composed[27] = {{kHgBat, 10, 10},
                    {kRastrigin, 10, 10},
                    {kSchwefel, 2.5, 10},
                    {kWeierstrass, 25, 20},
                    {kElliptic, 1e-6, 20}};
    composed[28] = {{kGriewankRosenbrock, 2.5, 10},
                    {kHappyCat, 10, 20},
                    {kSchwefel, 2.5, 30},
                    {kScaffer, 5e-4, 40},
                    {kElliptic, 1e-6, 50}};
    composed[29] = {{f[17], 1, 10}, {f[18], 1, 30}, {f[19], 1, 50}};
    composed[30] = {{f[20], 1, 10}, {f[21], 1, 30}, {f[22], 1, 50}};
    return suite;
}

// Awad, Ali, Liang, Qu and Suganthan (2016).
Suite suite_2017() {
    Suite suite;
    auto& [f, composed] = suite;
    f[1] = kCigar;
    f[3] = kZakharov;
    f[4] = kRosenbrock;
    f[5] = f[8] = kRastrigin;
    f[6] = unrotated(kSchafferF7);
    f[7] = kLunacek;
    f[9] = kLevy2017;
    f[10] = kSchwefel;
    f[11] = hybrid({{kZakharov, .2}, {kRosenbrock, .4}, {kRastrigin, .4}});
    f[12] = hybrid({{kElliptic, .3}, {kSchwefel, .3}, {kCigar, .4}});
    f[13] = hybrid({{kCigar, .3}, {kRosenbrock, .3}, {kLunacekInHybrid, .4}});
    f[14] = hybrid({{kElliptic, .2}, {kAckley, .2}, {kSchafferF7, .2}, {kRastrigin, .4}});
    f[15] = hybrid({{kCigar, .2}, {kHgBat, .2}, {kRastrigin, .3}, {kRosenbrock, .3}});
    f[16] = hybrid({{kScaffer, .2}, {kHgBat, .2}, {kRosenbrock, .3}, {kSchwefel, .3}});
    f[17] = hybrid({{kKatsuura, .1},
                    {kAckley, .2},
                    {kGriewankRosenbrock, .2},
                    {kSchwefel, .2},
                    {kRastrigin, .3}});
    f[18] = hybrid({{kElliptic, .2}, {kAckley, .2}, {kRastrigin, .2}, {kHgBat, .2}, {kDiscus, .2}});
    f[19] = hybrid({{kCigar, .2},
                    {kRastrigin, .2},
                    {kGriewankRosenbrock, .2},
                    {kWeierstrass, .2},
                    {kScaffer, .2}});
    f[20] = hybrid({{kHgBat, .1},
                    {kKatsuura, .1},
                    {kAckley, .2},
                    {kRastrigin, .2},
                    {kSchwefel, .2},
                    {kSchafferF7, .2}});
    composed[21] = {{kRosenbrock, 1, 10}, {kElliptic, 1e-6, 20}, {kRastrigin, 1, 30}};
    composed[22] = {{kRastrigin, 1, 10}, {kGriewank, 10, 20}, {kSchwefel, 1, 30}};
    composed[23] = {
        {kRosenbrock, 1, 10}, {kAckley, 10, 20}, {kSchwefel, 1, 30}, {kRastrigin, 1, 40}};
    composed[24] = {
        {kAckley, 10, 10}, {kElliptic, 1e-6, 20}, {kGriewank, 10, 30}, {kRastrigin, 1, 40}};
    composed[25] = {{kRastrigin, 10, 10},
                    {kHappyCat, 1, 20},
                    {kAckley, 10, 30},
                    {kDiscus, 1e-6, 40},
                    {kRosenbrock, 1, 50}};
    composed[26] = {{kScaffer, 5e-4, 10},
                    {kSchwefel, 1, 20},
                    {kGriewank, 10, 20},
                    {kRosenbrock, 1, 30},
                    {kRastrigin, 10, 40}};
    composed[27] = {{kHgBat, 10, 10},    {kRastrigin, 10, 20},  {kSchwefel, 2.5, 30},
                    {kCigar, 1e-26, 40}, {kElliptic, 1e-6, 50}, {kScaffer, 5e-4, 60}};
    composed[28] = {{kAckley, 10, 10},    {kGriewank, 10, 20}, {kDiscus, 1e-6, 30},
                    {kRosenbrock, 1, 40}, {kHappyCat, 1, 50},  {kScaffer, 5e-4, 60}};
    composed[29] = {{f[15], 1, 10}, {f[16], 1, 30}, {f[17], 1, 50}};
    composed[30] = {{f[15], 1, 10}, {f[18], 1, 30}, {f[19], 1, 50}};
    return suite;
}

// Kumar, Price, Mohamed, Hadi and Suganthan (2021).
Suite suite_2022() {
    Suite suite;
    auto& [f, composed] = suite;
    f[1] = kZakharov;
    f[2] = kRosenbrock;
    f[3] = unrotated(kSchafferF7);
    f[4] = kRastrigin;
    f[5] = kLevy2022;
    f[6] = hybrid({{kCigar, .4}, {kHgBat, .4}, {kRastrigin, .2}});
    f[7] = hybrid({{kHgBat, .1},
                   {kKatsuura, .2},
                   {kAckley, .2},
                   {kRastrigin, .2},
                   {kSchwefel, .1},
                   {kSchafferF7, .2}});
    f[8] = hybrid({{kKatsuura, .3},
                   {kHappyCat, .2},
                   {kGriewankRosenbrock, .2},
                   {kSchwefel, .1},
                   {kAckley, .2}});
    composed[9] = suite_2014().composed[23];
    composed[10] = {{unrotated(kSchwefel), 1, 20}, {kRastrigin, 1, 10}, {kHgBat, 1, 10}};
    composed[11] = {{kScaffer, 5e-4, 20},
                    {kSchwefel, 1, 20},
                    {kGriewank, 10, 30},
                    {kRosenbrock, 1, 30},
                    {kRastrigin, 10, 20}};
    composed[12] = suite_2017().composed[27];
    return suite;
}

}  // namespace

Definition define(int year, std::size_t number) {
    if (year == 2014) return suite_2014().define(number, "CEC2014 has 30 functions");
    if (year == 2017) return suite_2017().define(number, "CEC2017 has the functions 1 and 3 to 30");
    if (year != 2022) throw std::invalid_argument("unknown CEC suite");
    constexpr std::array<double, 12> kBiases{300,  400,  600,  800,  900,  1800,
                                             2000, 2200, 2300, 2400, 2600, 2700};
    Definition found = suite_2022().define(number, "CEC2022 has 12 functions");
    found.bias = kBiases[number - 1];
    if (number == 9) found.levels = {0, 200, 300, 100, 400};
    if (number == 10) found.levels = {0, 200, 100};
    if (number == 11) found.levels = {0, 200, 300, 400, 200};
    if (number == 12) found.levels = {0, 300, 500, 100, 400, 200};
    return found;
}

}  // namespace mscso::cec
