#include "searches/trust_region/local_models.hpp"

#include <functional>
#include <numeric>

#include "fits/failure_boundary.hpp"
#include "searches/trust_region/rounded_step.hpp"

namespace mscso {
namespace {

// Each constraint costs a fit and a row in every quadratic program, and few can be active at once.
constexpr std::size_t kMostConstraints = 200;

// The costs, and the constraints that are nearest to being missed, for how much they vary.
std::vector<std::size_t> outputs_in_reach(const Neighbourhood& near, const Outputs& outputs) {
    constexpr double kOutOfReach = 30;  // in the constraint's range over the fitted points
    const std::size_t costs = to_size(cost_count(outputs));
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t c = 0; c < outputs.constraint_count(); ++c) {
        const auto values = near.outcomes.col(to_index(c + costs));
        const double high = values.maxCoeff(), range = high - values.minCoeff();
        const double room = (outputs.is_equality(c) ? -std::abs(values[0]) : -high) / range;
        if (!outputs.is_repaired(c) && range > 0 && room < kOutOfReach)
            order.emplace_back(room, c + costs);
    }
    std::sort(order.begin(), order.end());
    order.resize(std::min(order.size(), kMostConstraints));
    Indices chosen = all_indices(costs);
    for (const auto& [room, output] : order) chosen.push_back(output);
    return chosen;
}

// The load cases that may be the worst in the region, without twins. A lone one needs no model.
std::vector<std::size_t> cases_in_reach(const Neighbourhood& near) {
    constexpr std::size_t kMostModelledCases = 16;
    std::vector<std::pair<double, std::size_t>> order;
    for (Index c = 0; c < near.cases.cols(); ++c) {
        const Vector gaps = near.outcomes.col(0) - near.cases.col(c);
        const auto is_twin = [&](const auto& other) {
            return near.cases.col(to_index(other.second)) == near.cases.col(c);
        };
        const double range = gaps.maxCoeff() - gaps.minCoeff();
        if (gaps.minCoeff() <= range && std::none_of(order.begin(), order.end(), is_twin))
            order.emplace_back(gaps[0], to_size(c));
    }
    std::sort(order.begin(), order.end());
    order.resize(order.size() > 1 ? std::min(order.size(), kMostModelledCases) : 0);
    Indices chosen;
    for (const auto& [gap, c] : order) chosen.push_back(c);
    return chosen;
}

// Among the `tunings`, those of the cases follow those of the outputs.
OutputFits fit(const Neighbourhood& near, std::vector<std::size_t> outputs,
               const std::vector<std::size_t>& cases, Index costs, std::vector<Tuning>& tunings,
               double noise_penalty) {
    const Index first_case = near.outcomes.cols(), constraints = to_index(outputs.size()) - costs;
    for (const std::size_t c : cases) outputs.push_back(to_size(first_case) + c);
    Matrix outcomes(near.outcomes.rows(), outputs.size());
    std::vector<Tuning> own;
    for (const std::size_t k : outputs) {
        const Index c = to_index(k) - first_case;
        outcomes.col(to_index(own.size())) =
            c < 0 ? near.outcomes.col(to_index(k)) : near.cases.col(c);
        own.push_back(tunings[k]);
    }
    if (near.residuals.size() > 0) outcomes.col(0).setZero();  // they stand for the cost
    Vector references = outcomes.row(0);
    references.segment(costs, constraints).setZero();
    OutputFits fits(near.frame, near.places, outcomes, references, std::move(own), noise_penalty,
                    near.residuals);
    for (std::size_t k = 0; k < outputs.size(); ++k) tunings[outputs[k]] = fits.tunings()[k];
    return fits;
}

}  // namespace

void LocalModels::Memory::fit_to(Index outputs) {
    if (multipliers.size() != outputs)
        *this = {std::vector<Tuning>(to_size(outputs)), Vector::Zero(outputs)};
}

void LocalModels::Memory::persist(StateFields fields) {
    std::vector<std::uint64_t> words(tunings.size());
    std::transform(tunings.begin(), tunings.end(), words.begin(), std::mem_fn(&Tuning::packed));
    fields.whole_numbers("tunings", words, ~std::uint64_t{0});
    tunings.resize(words.size());
    std::transform(words.begin(), words.end(), tunings.begin(), Tuning::unpacked);
    multipliers.resize(to_index(words.size()));
    fields.field("multipliers", multipliers.data(), words.size());
}

LocalModels::LocalModels(const Neighbourhood& near, const Judge& judge, Memory& memory,
                         double noise_penalty)
    : near_(near),
      memory_(memory),
      costs_(cost_count(judge.outputs())),
      outputs_(outputs_in_reach(near, judge.outputs())),
      cases_(cases_in_reach(near)),
      fits_(fit(near, outputs_, cases_, costs_, memory.tunings, noise_penalty)),
      outcome_(fits_, near.origin.size()),
      worst_(fits_, to_index(cases_.size())),
      noises_(folded_errors(fits_.noises(), Vector::Zero(near.origin.size()))),
      multipliers_(to_index(outputs_.size()) - costs_),
      program_{&outcome_,
               {},
               Vector::Zero(multipliers_.size()),
               {},
               1,
               &near.frame.axes,
               &near.frame.inverse,
               near.limits} {
    for (Index c = 0; c < multipliers_.size(); ++c) {
        program_.equal.push_back(judge.outputs().is_equality(column_of(c)));
        multipliers_[c] = memory.multipliers[to_index(outputs_[to_size(costs_ + c)])];
    }
}

LocalModels::Best LocalModels::best() const {
    constexpr double kReach = 2;  // radii; further out, an old point's posterior mean is in doubt
    const Vector held = folded(fits_.smoothed(0));
    const double before = merit(held);
    Best found{0, 0, 0, false, before > held[0]};
    for (Index i = 1; i < near_.places.cols(); ++i) {
        // An earlier search's points would only draw this one to where that has been.
        if (near_.ages[to_size(i)] == Neighbourhood::Age::kEarlier) continue;
        const bool is_fresh = near_.ages[to_size(i)] == Neighbourhood::Age::kFresh;
        if (near_.places.col(i).norm() > (is_fresh ? Neighbourhood::kNear : kReach)) continue;
        const double gain = before - merit(folded(fits_.smoothed(i)));
        if (gain > found.gain) found.point = i, found.gain = gain;
    }
    if (found.point == 0) return found;
    found.is_fresh = near_.ages[to_size(found.point)] == Neighbourhood::Age::kFresh;
    const double predicted = before - merit(folded(fits_.left_out(found.point)));
    found.ratio = predicted > 0 ? found.gain / predicted : 1;
    return found;
}

void LocalModels::keep_from_failures(BallProgram& program) const {
    const Vector& from = program.centre;
    const auto boundary =
        boundary_between(near_.successes.colwise() - from, near_.failures.colwise() - from);
    if (!boundary) return;
    const double room = boundary->offset + boundary->normal.dot(from) -
                        boundary->curvature * program.radius * program.radius;
    program.limits.append(near_.frame.inverse.transpose() * boundary->normal, -room, false);
}

BallProgram::Solution LocalModels::careful_step(BallProgram program, double caution,
                                                Random& random) const {
    constexpr double kWidestMargin = 0.1;  // radii; a wider one would stall the search
    constexpr double kRounding = 1e-13;    // in widths of the box
    // A fit's least noise hides errors of about this many radii, and a step would end just outside.
    constexpr double kUnseenError = 1e-6;
    BallProgram::Solution found = program.solve();
    if (multipliers_.size() > 0 && found.is_feasible) {
        const Vector errors = errors_at(found.z);
        const double least = kRounding * near_.frame.inverse.norm() + kUnseenError * program.radius;
        for (Index c = 0; c < multipliers_.size(); ++c) {
            if (program.equal[to_size(c)]) continue;
            const double error = std::hypot(errors[costs_ + c], noises_[costs_ + c]);
            // With an infinite caution the product may be NaN, and the first argument is taken.
            program.margins[c] = least + std::min(kWidestMargin * program.radius, caution * error);
        }
        found = program.solve();
    }
    return round_to_levels(program, found, near_.coordinates, near_.origin, random);
}

BallProgram::Solution LocalModels::step(const Vector& from, double radius, double caution,
                                        Random& random, const SmoothFunctions* aim) const {
    BallProgram program = program_;
    if (aim != nullptr) program.functions = aim;
    program.centre = from;
    program.radius = radius;
    if (near_.meets_failures) keep_from_failures(program);
    BallProgram::Solution best = cases_.empty()
                                     ? step_among_options(std::move(program), caution, random)
                                     : step_in_worst_case(std::move(program), caution, random);
    best.z = onto_equalities(best.z, aim != nullptr ? kInfinity : radius);  // a front has no region
    return best;
}

// Its multipliers end with each case's share of the cost. A negative one for the lead shows that a
// step across the kink would gain, so another case takes the lead.
BallProgram::Solution LocalModels::step_in_worst_case(BallProgram program, double caution,
                                                      Random& random) const {
    WorstCase cases = worst_;
    const Index count = cases.count(), first = multipliers_.size();
    cases.lead = cases.worst_at(program.centre);
    program.functions = &cases;
    program.margins = Vector::Zero(first + count);
    program.equal.resize(to_size(first + count));
    BallProgram::Solution best;
    for (Index turn = 0; turn < count; ++turn) {
        BallProgram::Solution found = step_among_options(program, caution, random);
        if (turn > 0 && !(found.is_feasible && merit_at(found.z) < merit_at(best.z))) break;
        best = std::move(found);
        auto shares = best.multipliers.tail(count);
        const double own = shares[cases.lead] = 1 - shares.sum();
        if (own >= 0) break;
        shares = shares.cwiseMax(0) / (1 - own);
        shares.maxCoeff(&cases.lead);
    }
    return best;
}

BallProgram::Solution LocalModels::step_among_options(BallProgram program, double caution,
                                                      Random& random) const {
    constexpr Index kMostRivals = 4;  // other options that are tried on the models
    const Vector offset = near_.frame.axes * program.centre;
    std::vector<std::pair<const Coordinates::Axis*, Index>> rivals;
    for (const Coordinates::Axis& axis : near_.coordinates.axes()) {
        const bool is_in_reach = near_.reaches_next_level(axis.first, program.radius);
        for (Index j = axis.first; j < axis.first + axis.width; ++j) {
            if (axis.is_choice() || !is_in_reach) hold(program, j, offset[j]);
            if (axis.is_choice() && is_in_reach && near_.origin[j] + offset[j] < 0.5)
                rivals.emplace_back(&axis, j);
        }
    }
    BallProgram::Solution best = careful_step(program, caution, random);
    for (Index tried = 0; tried < kMostRivals && !rivals.empty(); ++tried) {
        std::swap(rivals[random.index(rivals.size())], rivals.back());
        const auto [axis, option] = rivals.back();
        rivals.pop_back();
        BallProgram other = program;
        for (Index j = axis->first; j < axis->first + axis->width; ++j)
            hold(other, j, (j == option ? 1 : 0) - near_.origin[j]);
        widen_for_jump(other, option, 1);
        BallProgram::Solution found = careful_step(other, caution, random);
        // An option gets the benefit of the doubt, or one that starts badly would never be tried.
        const auto lower_bound = [&](const Vector& z) {
            const Vector errors = errors_at(z);
            return merit(program.functions->values(z)) - errors.head(costs_).mean() -
                   multipliers_.dot(errors.tail(multipliers_.size()));
        };
        if (lower_bound(found.z) < lower_bound(best.z)) best = std::move(found);
    }
    return best;
}

Vector LocalModels::values(const Vector& place) const {
    Vector found = folded(fits_.values(place));
    const Vector noise = fits_.measured() - fits_.smoothed(0);
    for (Index k = 0; k < found.size(); ++k) found[k] += is_equality(k) ? noise[k] : 0;
    return found;
}

// The continuous variables take Newton steps, which raise no inequality that is nearly active.
Vector LocalModels::onto_equalities(Vector place, double longest_move) const {
    constexpr int kSteps = 2;  // each doubles the digits
    constexpr double kNearlyActive = 1e-3;
    const Frame& frame = near_.frame;
    const std::vector<bool>& equal = program_.equal;
    if (std::find(equal.begin(), equal.end(), true) == equal.end()) return place;
    for (int turn = 0; turn < kSteps; ++turn) {
        const Vector offset = frame.axes * place, means = values(place);
        const Matrix slopes = outcome_.slopes(place) * frame.inverse;
        LinearLimits limits = near_.limits;
        limits.values += limits.slopes * offset;
        for (Index j = 0; j < offset.size(); ++j) {
            limits.lower[j] = near_.gaps[j] > 0 ? 0 : std::min(limits.lower[j] - offset[j], 0.0);
            limits.upper[j] = near_.gaps[j] > 0 ? 0 : std::max(limits.upper[j] - offset[j], 0.0);
        }
        for (Index k = costs_; k < means.size(); ++k) {
            const bool is_held = !is_equality(k) && means[k] > -kNearlyActive;
            limits.append(slopes.row(k), is_held ? 0 : means[k], is_equality(k));
        }
        const QpSolution step =
            solve_quadratic_program(frame.axes, Vector::Zero(place.size()), limits);
        const Vector move = frame.inverse * step.move;
        if (!step.feasible || !(move.norm() < longest_move)) break;
        place += move;
    }
    return place;
}

void LocalModels::learn_multipliers(const BallProgram::Solution& step) {
    // A weight is capped and then halved at most, so that the merit does not cycle (Powell 1978).
    constexpr double kFading = 0.5, kMost = 10;
    const Vector found = step.multipliers.head(multipliers_.size()).cwiseAbs();
    if (found.size() == 0) return;
    // Without a feasible step they are huge, and only their ratios mean something.
    multipliers_ = step.is_feasible ? Vector(found.cwiseMax(kFading * multipliers_.cwiseMin(kMost)))
                                    : multipliers_.cwiseMax(found * (kMost / found.maxCoeff()));
    for (Index c = 0; c < multipliers_.size(); ++c)
        memory_.multipliers[to_index(outputs_[to_size(c + 1)])] = multipliers_[c];
}

Spectrum LocalModels::curvatures(const BallProgram::Solution& step, Index coordinates) const {
    // The variance is added with this weight, so that an unknown curvature shapes nothing.
    constexpr double kVarianceWeight = 2;
    Vector weights(step.multipliers.size() + 1);
    weights << 1, step.multipliers;
    const Matrix hessian = cases_.empty() ? outcome_.hessian(step.z, weights)
                                          : worst_.hessian_of_shares(step.z, weights);
    if (!cases_.empty()) weights = worst_.weights_of_fits(fits_.values(step.z), weights);
    Spectrum found = spectrum_of(hessian.topLeftCorner(coordinates, coordinates));
    Vector direction = Vector::Zero(step.z.size());
    for (Index k = 0; k < coordinates; ++k) {
        direction.head(coordinates) = found.vectors.col(k);
        found.values[k] = std::sqrt(found.values[k] * found.values[k] +
                                    kVarianceWeight * fits_.curvature_variance(direction, weights));
    }
    return found;
}

}  // namespace mscso
