#include "searches/discrete/neighbours.hpp"

#include "operators/moves.hpp"
#include "searches/local/sqp.hpp"

namespace mscso {
namespace {

constexpr double kSmoothing = 0.02;  // the running means span about fifty moves

std::size_t most_rows(const Box& box) {
    constexpr std::size_t kMostMoves = 256, kCoordinates = 2'000'000;
    return std::clamp<std::size_t>(kCoordinates / box.dim(), 1, kMostMoves);
}

}  // namespace

Neighbours::Neighbours(const Box& box, Random random, const Evidence& evidence)
    : Search(box, random, 1, most_rows(box)),
      evidence_(evidence),
      chains_(box, evidence.judge),
      points_(2, box.dim()),
      kinds_(trials_.size()),
      moved_(trials_.size()),
      tries_(kKinds),
      gains_(kKinds),
      novelty_(kKinds, 1),
      rises_(2, kNaN) {
    for (std::size_t k = 0; k < box.steps().size(); ++k) {
        if (box.steps()[k].count < 2) continue;
        axes_.push_back(k);
        std::swap(axes_.back(), axes_[random_.index(axes_.size())]);
    }
    for (std::size_t k = 0; k < box.orders().size(); ++k) {
        if (box.orders()[k].size > 1) orders_.push_back(k);
    }
}

double Neighbours::count_in(const Box& box) {
    double count = 0;
    for (const Steps& axis : box.steps())
        count += std::min(axis.count - 1, axis.unordered ? 1e3 : 4);
    for (const Order& order : box.orders())
        count += static_cast<double>(order.size * (order.size - 1)) / 2;
    return count;
}

void Neighbours::start_at(const Leader& start, unsigned manner) {
    manner_ = manner;
    best_.take(start.point(), start.score);
    kept_.copy_in(0, start.point(), start.score);
    box_.snap(start.point(), points_[0]);
}

void Neighbours::plan(double elapsed) {
    constexpr double kHottest = 0.35, kColdest = 0.1;  // in typical rises
    temperature_ = (manner_ & kAnneal) != 0 ? kHottest * std::pow(kColdest / kHottest, elapsed) : 0;
    count_ = 1;
    if ((manner_ & kResolve) != 0) {
        if (!solver_) start_resolving();
        solver_->ask(wanted_, 0);
        count_ = solver_->batch().points;
        for (std::size_t i = 0; i < count_; ++i) trials_.assign(i, solver_->batch().rows[i]);
    } else if (chains_.is_usable() && outcome_.empty()) {
        trials_.assign(0, kept_.points[0]);  // the run remembers it, so this costs nothing
    } else {
        // After many failures the next moves will mostly fail too, so they can go together.
        count_ = std::min(std::max(wanted_, 1 + static_cast<std::size_t>(failures_ / 16)),
                          trials_.size());
        for (std::size_t i = 0; i < count_; ++i) make_move(i);
    }
}

Neighbours::Kind Neighbours::draw_kind() {
    const double order = orders_.empty() ? 0 : 1, one = axes_.empty() ? 0 : 1,
                 two = axes_.size() > 1 ? 1 : 0;
    const std::array<double, kKinds> priors{
        order, order, order, 4 * one, two / 2, two / 2, chains_.is_usable() ? 2.0 : 0};
    const double usual = (std::accumulate(gains_.begin(), gains_.end(), 0.0) + 1) /
                         (std::accumulate(tries_.begin(), tries_.end(), 0.0) + 5);
    // Each kind keeps some weight, though it has lately gained nothing or found no new point.
    constexpr double kLeastRate = 0.1, kLeastNovelty = 0.002;
    std::array<double, kKinds> sums{};
    for (std::size_t k = 0; k < kKinds; ++k) {
        const double rate = (gains_[k] + 1) / (tries_[k] * usual + 1);
        sums[k] = (k > 0 ? sums[k - 1] : 0) +
                  priors[k] * (rate * rate + kLeastRate) * (novelty_[k] + kLeastNovelty);
    }
    const double drawn = random_.uniform() * sums.back();
    return static_cast<Kind>(std::upper_bound(sums.begin(), sums.end() - 1, drawn) - sums.begin());
}

void Neighbours::make_move(std::size_t row) {
    constexpr int kTries = 20;        // to find two variables that can exchange their values
    constexpr double kOneMore = 0.3;  // the chance of each further change
    double* point = points_[1];
    points_.assign(1, points_[0]);
    const auto any_axis = [&]() -> const Steps& {
        return box_.steps()[axes_[random_.index(axes_.size())]];
    };
    Kind kind = draw_kind();
    if (kind == kChain && !chains_.follow(outcome_.data(), random_, point)) kind = kOne;
    if (kind == kExchange) {
        const Steps& first = any_axis();
        bool done = false;
        for (int tries = 0; tries < kTries && !done; ++tries)
            done = exchange_values(first, any_axis(), point);
        if (!done) kind = kSeveral;
    }
    if (kind == kSeveral) {
        change_value(any_axis(), random_, point);
        do change_value(any_axis(), random_, point);
        while (random_.uniform() < kOneMore);
    } else if (kind == kOne) {
        cursor_ = (cursor_ + 1) % axes_.size();
        moved_[row] = axes_[cursor_];
        change_value(box_.steps()[moved_[row]], random_, point);
    } else if (kind < kOne) {
        reorder(box_.orders()[orders_[random_.index(orders_.size())]],
                static_cast<Reordering>(kind), random_, point);
    }
    kinds_[row] = kind;
    box_.locate(point, trials_[row]);
    for (const std::size_t j : box_.continuous()) trials_[row][j] = kept_.points[0][j];
}

void Neighbours::start_resolving() {
    constexpr std::size_t kMostRemembered = 4096, kTries = 200;
    const auto is_new = [&](double* point) {
        for (const std::size_t j : box_.continuous()) point[j] = 0;
        const std::uint64_t key = hash_of(point, box_.dim());
        if (std::find(solved_.begin(), solved_.end(), key) != solved_.end()) return false;
        if (solved_.size() == kMostRemembered) solved_.erase(solved_.begin());
        solved_.push_back(key);
        return true;
    };
    points_.assign(1, points_[0]);
    is_new(points_[1]);
    std::size_t tries = 0;
    do make_move(0);
    while (!is_new(points_[1]) && ++tries < kTries);
    finished_ = tries == kTries;

    Leader start(box_.dim());
    start.row.assign(0, trials_[0]);
    solver_ = make_sqp(box_, random_.spawn(), evidence_, box_.continuous());
    solver_->start_at(start);
    const Score& held = kept_.scores[0];
    const double room =
        temperature_ > 0 && !std::isnan(rises_[0]) ? 2 * temperature_ * std::exp(rises_[0]) : 0;
    if (held.excess == 0) solver_->give_up_above(held.value + room);
}

void Neighbours::learn(const Score* scores) {
    if (solver_) {
        solver_->accept(scores, *evaluated_);
        if (!solver_->finished() && !finished_) return;
        consider(solver_->best().point(), solver_->best().score, static_cast<Kind>(kinds_[0]),
                 true);
        solver_.reset();
    } else if (chains_.is_usable() && outcome_.empty()) {
        note_outcome(0, scores[0], true);
        finished_ = outcome_.empty();
    } else {
        const auto is_new = [&](std::size_t i) {
            return evaluated_->states()[i] != TrialState::kRecalled;
        };
        const auto row =
            static_cast<std::size_t>(std::min_element(scores, scores + count_) - scores);
        for (std::size_t i = 0; i < count_; ++i) {
            note_outcome(i, scores[i], false);
            if (i != row) tries_[kinds_[i]] += 1;
            // A known point is free, but finding one still takes time.
            novelty_[kinds_[i]] += kSmoothing * ((is_new(i) ? 1 : 0) - novelty_[kinds_[i]]);
        }
        failures_ += static_cast<double>(count_ - 1);
        if (consider(trials_[row], scores[row], static_cast<Kind>(kinds_[row]), is_new(row)))
            note_outcome(row, scores[row], true);
    }
    // After three tries of each neighbour, few are left untried. Annealing moves, so it gets more.
    finished_ = finished_ || failures_ > (temperature_ > 0 ? 12 : 3) * count_in(box_) + 5;
}

void Neighbours::note_outcome(std::size_t row, const Score& score, bool taken) {
    if (!chains_.is_usable() || evaluated_->outputs().constraint_count() + 1 != chains_.width())
        return;
    std::vector<double> outcome{score.value};
    outcome.insert(outcome.end(), evaluated_->constraints(row),
                   evaluated_->constraints(row) + chains_.width() - 1);
    if (taken) {
        outcome_ = std::move(outcome);
    } else if (kinds_[row] == kOne) {
        const Steps& axis = box_.steps()[moved_[row]];
        const double apart = axis.index_of_value(evaluated_->point(row)[axis.variable]) -
                             axis.index_of_value(points_[0][axis.variable]);
        chains_.learn(moved_[row], apart, outcome_.data(), outcome.data());
    }
}

// An equal point is taken too, so that the search can cross a plateau.
bool Neighbours::consider(const double* position, const Score& score, Kind kind, bool is_new) {
    constexpr double kMemory = 0.998;  // the rates of success span about 500 moves
    const Score& held = kept_.scores[0];
    const bool better = score < held, worse = held < score;
    for (std::size_t k = 0; k < kKinds; ++k) {
        tries_[k] = kMemory * tries_[k] + (k == kind ? 1 : 0);
        gains_[k] = kMemory * gains_[k] + (k == kind && better && is_new ? 1 : 0);
    }
    failures_ = better ? 0 : failures_ + 1;
    if (worse && !accepts_worse(score)) return false;
    kept_.copy_in(0, position, score);
    box_.snap(position, points_[0]);
    return true;
}

bool Neighbours::accepts_worse(const Score& score) {
    const Score& held = kept_.scores[0];
    const bool in_excess = score.excess > held.excess;
    const double rise = std::log(in_excess ? score.excess - held.excess : score.cost - held.cost);
    if (temperature_ == 0 || !std::isfinite(rise)) return false;
    double& typical = rises_[in_excess ? 1 : 0];
    typical = std::isnan(typical) ? rise : typical + kSmoothing * (rise - typical);
    return std::exp(rise - typical) * (in_excess ? 2 : 1) <
           -temperature_ * std::log(random_.uniform());
}

void Neighbours::rerank(const Judge& judge) {
    Search::rerank(judge);
    if (solver_) solver_->rerank(judge);
}

void Neighbours::persist(StateFields fields) {
    Search::persist(fields);
    const bool can_resolve =
        !box_.continuous().empty() && box_.continuous().size() < trials_.size();
    fields.bounded("manner", manner_, 0, can_resolve ? kAnneal | kResolve : kAnneal);
    fields.indices("axes", axes_, std::max<std::size_t>(box_.steps().size(), 1) - 1);
    fields.bounded("cursor", cursor_, 0, axes_.size());
    fields.field("points", points_);
    chains_.persist(fields.part("chains"));
    fields.list("outcome", outcome_);
    fields.require(outcome_.empty() || outcome_.size() == chains_.width(), "outcome");
    fields.indices("kinds", kinds_, kKinds - 1);
    fields.indices("moved", moved_, std::max<std::size_t>(box_.steps().size(), 1) - 1);
    fields.field("tries", tries_);
    fields.field("gains", gains_);
    fields.field("novelty", novelty_);
    fields.field("failures", failures_);
    fields.field("temperature", temperature_);
    fields.field("rises", rises_);
    fields.whole_numbers("solved", solved_, ~std::uint64_t{0});
    bool solving = solver_ != nullptr;
    fields.field("solving", solving);
    fields.require(!solving || (manner_ & kResolve) != 0, "solving");
    if (solving && fields.loading())
        solver_ = make_sqp(box_, random_, evidence_, box_.continuous());
    if (solving) solver_->persist(fields.part("solver"));
}

}  // namespace mscso
