// The paper's seven design problems in their standard forms. Each g is a relative excess over its
// limit where there is a natural one.
#include "problems/lanewise.hpp"
#include "simd/trigonometry.hpp"

namespace mscso {
namespace {

XSIMD_INLINE Vec cube(Vec x) { return x * x * x; }
XSIMD_INLINE Vec over(Vec quantity, double limit) { return quantity / limit - 1.0; }

Vec pressure_vessel(const Vec* x, Vec* g) {
    const Vec shell = x[0], head = x[1], radius = x[2], length = x[3];
    g[0] = 0.0193 * radius - shell;
    g[1] = 0.00954 * radius - head;
    g[2] = 1.0 - kPi * square(radius) * (length + 4.0 / 3 * radius) / 1296000.0;
    g[3] = over(length, 240);
    return 0.6224 * shell * radius * length + 1.7781 * head * square(radius) +
           square(shell) * (3.1661 * length + 19.84 * radius);
}

Vec speed_reducer(const Vec* x, Vec* g) {
    const Vec width = x[0], tooth_module = x[1], teeth = x[2];
    const Vec length_1 = x[3], length_2 = x[4], shaft_1 = x[5], shaft_2 = x[6];
    const Vec pitch = tooth_module * teeth;
    g[0] = 27.0 / (width * tooth_module * pitch) - 1.0;
    g[1] = 397.5 / (width * square(pitch)) - 1.0;
    g[2] = 1.93 * cube(length_1) / (pitch * square(square(shaft_1))) - 1.0;
    g[3] = 1.93 * cube(length_2) / (pitch * square(square(shaft_2))) - 1.0;
    g[4] = over(xsimd::sqrt(square(745.0 * length_1 / pitch) + 16.9e6) / cube(shaft_1), 110);
    g[5] = over(xsimd::sqrt(square(745.0 * length_2 / pitch) + 157.5e6) / cube(shaft_2), 85);
    g[6] = over(pitch, 40);
    g[7] = 5.0 * tooth_module / width - 1.0;
    g[8] = over(width / tooth_module, 12);
    g[9] = (1.5 * shaft_1 + 1.9) / length_1 - 1.0;
    g[10] = (1.1 * shaft_2 + 1.9) / length_2 - 1.0;
    return 0.7854 * width * square(tooth_module) * polynomial(teeth, -43.0934, 14.9334, 3.3333) -
           1.508 * width * (square(shaft_1) + square(shaft_2)) +
           7.4777 * (cube(shaft_1) + cube(shaft_2)) +
           0.7854 * (length_1 * square(shaft_1) + length_2 * square(shaft_2));
}

// The polar moment has l^2 / 12 in the standard form and l^2 / 4 in the paper's.
template <int kDivisor>
Vec welded_beam(const Vec* x, Vec* g) {
    constexpr double kLoad = 6000, kSpan = 14, kYoung = 30e6, kShear = 12e6;
    const Vec h = x[0], l = x[1], t = x[2], b = x[3];
    const Vec throat = std::sqrt(2.0) * h * l, offset = square((h + t) / 2.0);
    const Vec radius = xsimd::sqrt(square(l) / 4.0 + offset);
    const Vec moment = 2.0 * throat * (square(l) / double{kDivisor} + offset);
    const Vec direct = kLoad / throat, torsion = kLoad * (kSpan + l / 2.0) * radius / moment;
    const Vec shear = xsimd::sqrt(square(direct) + direct * torsion * l / radius + square(torsion));
    const Vec buckling = 4.013 * kYoung / (6 * kSpan * kSpan) * xsimd::abs(t * cube(b)) *
                         (1.0 - t * (std::sqrt(kYoung / (4 * kShear)) / (2 * kSpan)));
    const Vec bar = 0.04811 * t * b * (kSpan + l);
    g[0] = over(shear, 13600);
    g[1] = over(6 * kLoad * kSpan / (b * square(t)), 30000);
    g[2] = over(4 * kLoad * kSpan * kSpan * kSpan / (kYoung * cube(t) * b), 0.25);
    g[3] = h - b;
    g[4] = 1.0 - buckling / kLoad;
    g[5] = 0.125 - h;
    g[6] = over(0.10471 * square(h) + bar, 5);
    return 1.10471 * square(h) * l + bar;
}

Vec spring(const Vec* x, Vec* g) {
    const Vec wire = x[0], coil = x[1], turns = x[2];
    g[0] = 1.0 - cube(coil) * turns / (71785.0 * square(square(wire)));
    g[1] = coil * (4.0 * coil - wire) / (12566.0 * cube(wire) * (coil - wire)) +
           1.0 / (5108.0 * square(wire)) - 1.0;
    g[2] = 1.0 - 140.45 * wire / (square(coil) * turns);
    g[3] = over(wire + coil, 1.5);
    return (turns + 2.0) * coil * square(wire);
}

Vec cantilever(const Vec* x, Vec* g) {
    g[0] = 61.0 / cube(x[0]) + 37.0 / cube(x[1]) + 19.0 / cube(x[2]) + 7.0 / cube(x[3]) +
           1.0 / cube(x[4]) - 1.0;
    return 0.0624 * (x[0] + x[1] + x[2] + x[3] + x[4]);
}

Vec clutch_brake(const Vec* x, Vec* g) {
    const Vec inner = x[0], outer = x[1], thickness = x[2], force = x[3], surfaces = x[4];
    const Vec ring = square(outer) - square(inner);
    const Vec radius = 2.0 / 3 * (cube(outer) - cube(inner)) / ring;  // mm
    const Vec torque = 0.5 * force * surfaces * radius / 1000.0;      // N m
    const Vec pressure = force / (kPi * ring), speed = 250 * kPi / 30000 * radius;
    const Vec time = 55 * 250 * kPi / (30.0 * (torque + 3.0));
    g[0] = 1.0 - (outer - inner) / 20.0;
    g[1] = over((surfaces + 1.0) * (thickness + 0.5), 30);
    g[2] = pressure - 1.0;
    g[3] = over(pressure * speed, 10);
    g[4] = over(speed, 10);
    g[5] = over(time, 15);
    g[6] = 1.0 - torque / 60.0;
    g[7] = -time;
    return 7.8e-6 * kPi * ring * thickness * (surfaces + 1.0);
}

// The usual response surfaces, after Gu et al. (2001).
Vec car_side_impact(const Vec* x, Vec* g) {
    const Vec x1 = x[0], x2 = x[1], x3 = x[2], x4 = x[3], x5 = x[4], x6 = x[5], x7 = x[6];
    const Vec x8 = x[7], x9 = x[8], x10 = x[9], x11 = x[10];
    g[0] = over(1.16 - 0.3717 * x2 * x4 - 0.00931 * x2 * x10 - 0.484 * x3 * x9 + 0.01343 * x6 * x10,
                1);
    g[1] = over(0.261 - 0.0159 * x1 * x2 - 0.188 * x1 * x8 - 0.019 * x2 * x7 + 0.0144 * x3 * x5 +
                    0.0008757 * x5 * x10 + 0.08045 * x6 * x9 + 0.00139 * x8 * x11 +
                    0.00001575 * x10 * x11,
                0.32);
    g[2] = over(0.214 + 0.00817 * x5 - 0.131 * x1 * x8 - 0.0704 * x1 * x9 + 0.03099 * x2 * x6 -
                    0.018 * x2 * x7 + 0.0208 * x3 * x8 + 0.121 * x3 * x9 - 0.00364 * x5 * x6 +
                    0.0007715 * x5 * x10 - 0.0005354 * x6 * x10 + 0.00121 * x8 * x11 +
                    0.00184 * x9 * x10 - 0.018 * x2 * x2,
                0.32);
    g[3] = over(0.74 - 0.61 * x2 - 0.163 * x3 * x8 + 0.001232 * x3 * x10 - 0.166 * x7 * x9 +
                    0.227 * x2 * x2,
                0.32);
    g[4] = over(28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 0.0207 * x5 * x10 + 6.63 * x6 * x9 -
                    7.77 * x7 * x8 + 0.32 * x9 * x10,
                32);
    g[5] = over(33.86 + 2.95 * x3 + 0.1792 * x10 - 5.057 * x1 * x2 - 11.0 * x2 * x8 -
                    0.0215 * x5 * x10 - 9.98 * x7 * x8 + 22.0 * x8 * x9,
                32);
    g[6] = over(46.36 - 9.9 * x2 - 12.9 * x1 * x8 + 0.1107 * x3 * x10, 32);
    g[7] = over(4.72 - 0.5 * x4 - 0.19 * x2 * x3 - 0.0122 * x4 * x10 + 0.009325 * x6 * x10 +
                    0.000191 * x11 * x11,
                4);
    g[8] = over(10.58 - 0.674 * x1 * x2 - 1.95 * x2 * x8 + 0.02054 * x3 * x10 - 0.0198 * x4 * x10 +
                    0.028 * x6 * x10,
                9.9);
    g[9] = over(16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6 + 0.0432 * x9 * x10 - 0.0556 * x9 * x11 -
                    0.000786 * x11 * x11,
                15.7);
    return 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 2.73 * x7;
}

}  // namespace

ObjectivePtr make_engineering(const std::string& name) {
    return find_formula({{"pressure_vessel", 4, 4, pressure_vessel},
                         {"pressure_vessel_discrete", 4, 4, pressure_vessel},
                         {"speed_reducer", 7, 11, speed_reducer},
                         {"welded_beam", 4, 7, welded_beam<12>},
                         {"welded_beam_paper", 4, 7, welded_beam<4>},
                         {"spring", 3, 4, spring},
                         {"cantilever", 5, 1, cantilever},
                         {"clutch_brake", 5, 8, clutch_brake},
                         {"car_side_impact", 11, 10, car_side_impact}},
                        name);
}

}  // namespace mscso
