#include "searches/local/repeats.hpp"

#include "searches/schedule/evidence.hpp"

namespace mscso {
namespace {

constexpr double kRaceShare = 0.6;  // the rest of the budget measures the winner
constexpr double kSure = 2;         // standard errors
constexpr std::size_t kWidestRepeats = 64;
constexpr double kLeastRepeats = 2;  // fewer give no standard error

}  // namespace

Repeats::Repeats(const Box& box, Random random, const Judge& judge, std::size_t least_batch)
    : Search(box, random, kMostCandidates, std::max(kWidestRepeats, least_batch)),
      judge_(judge),
      least_batch_(least_batch),
      moments_(kMostCandidates) {}

void Repeats::start(const std::vector<const double*>& points, bool has_favourite,
                    double evaluations) {
    const double most =
        std::clamp<double>(std::floor(std::sqrt(evaluations / 3)), 1, kMostCandidates);
    std::vector<const double*> chosen;
    for (auto each = points.begin();
         each != points.end() && static_cast<double>(chosen.size()) < most; ++each) {
        const auto is_same = [&](const double* x) { return std::equal(x, x + box_.dim(), *each); };
        if (std::any_of(chosen.begin(), chosen.end(), is_same)) continue;
        alive_.push_back(chosen.size());
        box_.locate(*each, kept_.points[chosen.size()]);
        chosen.push_back(*each);
    }
    has_favourite_ = has_favourite;
    evaluations_ = evaluations;
    rounds_ = static_cast<std::size_t>(std::ceil(std::log2(static_cast<double>(alive_.size()))));
    open_round();
}

void Repeats::open_round() {
    done_ = 0;
    if (is_racing()) {
        const auto runners = static_cast<double>(alive_.size());
        const double each = kRaceShare * evaluations_ / static_cast<double>(rounds_) / runners;
        due_ = runners * std::max(kLeastRepeats, std::floor(each));
        if (spent_ + due_ <= evaluations_ - kLeastRepeats) return;
        round_ = rounds_;
    }
    alive_.resize(1);
    moments_[alive_[0]] = {};
    due_ = evaluations_ - spent_;
    finished_ = due_ < 1;
}

// The candidates take turns, so that all have their share if the time runs out.
void Repeats::plan(double elapsed) {
    while (is_racing() &&
           elapsed >= kRaceShare * static_cast<double>(round_ + 1) / static_cast<double>(rounds_))
        end_round();
    const std::size_t widest =
        std::min(trials_.size(), std::max({alive_.size(), wanted_, least_batch_}));
    count_ = static_cast<std::size_t>(std::min(due_ - done_, static_cast<double>(widest)));
    for (std::size_t i = 0; i < count_; ++i) {
        trials_.assign(i,
                       kept_.points[alive_[(static_cast<std::size_t>(done_) + i) % alive_.size()]]);
    }
}

void Repeats::learn(const Score* /*scores*/) {
    for (std::size_t i = 0; i < count_; ++i) {
        const std::size_t candidate = alive_[(static_cast<std::size_t>(done_) + i) % alive_.size()];
        if (was_moved(i)) continue;
        if (has_failed(*evaluated_, i)) {
            moments_[candidate].failures += 1;
        } else {
            note(moments_[candidate], i);
        }
    }
    done_ += static_cast<double>(count_);
    spent_ += static_cast<double>(count_);
    if (done_ < due_) return;
    finished_ = !is_racing();
    if (!finished_) end_round();
}

// A trial that the user has made at another point says nothing of the candidate.
bool Repeats::was_moved(std::size_t row) const {
    constexpr double kSame = 1e-3;  // of the box: an instrument is set no more exactly
    Rows rows(3, box_.dim());
    double *point = rows[0], *asked = rows[1], *made = rows[2];
    box_.snap(trials_[row], point);
    box_.locate(point, asked), box_.locate(evaluated_->point(row), made);
    for (std::size_t j = 0; j < box_.dim(); ++j) {
        if (std::abs(made[j] - asked[j]) > kSame * box_.width(j)) return true;
    }
    return false;
}

void Repeats::note(Moments& moments, std::size_t row) {
    const std::size_t width = 1 + evaluated_->outputs().constraint_count();
    if (moments.means.size() != width)
        moments = {0, std::vector<double>(width), std::vector<double>(width), moments.failures};
    moments.count += 1;
    for (std::size_t k = 0; k < width; ++k) {
        const double value = k == 0 ? evaluated_->value(row) : evaluated_->constraints(row)[k - 1];
        const double deviation = value - moments.means[k];
        moments.means[k] += deviation / moments.count;
        moments.squares[k] += deviation * (value - moments.means[k]);
    }
    last_point_.assign(evaluated_->point(row), evaluated_->point(row) + box_.dim());
    last_id_ = evaluated_->id(row);
}

void Repeats::end_round() {
    // A function that takes few values may repeat itself by chance, but not this often.
    constexpr double kSurelyExact = 12;
    std::stable_sort(alive_.begin(), alive_.end(),
                     [&](std::size_t a, std::size_t b) { return rank(a) < rank(b); });
    const bool is_exact = std::all_of(alive_.begin(), alive_.end(), [&](std::size_t candidate) {
        const Moments& own = moments_[candidate];
        return own.count >= kLeastRepeats &&
               std::all_of(own.squares.begin(), own.squares.end(), [](double s) { return s == 0; });
    });
    ++round_;
    if (is_exact && done_ >= kSurelyExact) {
        evaluations_ = spent_ + kLeastRepeats;
        round_ = rounds_;
    }
    alive_.resize((alive_.size() + 1) / 2);
    open_round();
}

// Candidates that mostly run come first, then feasible means, and among them the surely feasible.
std::array<double, 4> Repeats::rank(std::size_t candidate) const {
    const Moments& own = moments_[candidate];
    const Outputs& outputs = judge_.outputs();
    if (own.means.size() != 1 + outputs.constraint_count())
        return {kInfinity, kInfinity, kInfinity, kInfinity};
    const auto allowance = [&](std::size_t k) {
        return own.error(k) > 0 ? kSure * own.error(k) : 0;
    };
    double excess = 0, likely_excess = 0;
    for (std::size_t c = 0; c < outputs.constraint_count(); ++c) {
        const double margin = judge_.margin(c, own.means[c + 1]), scale = judge_.scales()[c];
        excess += std::max(margin / scale, 0.0);
        if (!outputs.is_equality(c))
            likely_excess += std::max((margin + allowance(c + 1)) / scale, 0.0);
    }
    const double head_start = has_favourite_ && candidate == 0 ? allowance(0) : 0;
    const double failing = own.failures >= own.count ? own.failures / own.count : 0;
    return {failing, excess, likely_excess, judge_.sign() * own.means[0] - head_start};
}

std::optional<Estimate> Repeats::estimate() const {
    if (is_racing()) return std::nullopt;
    const Moments& own = moments_[alive_[0]];
    if (own.count == 0)
        return Estimate{{}, {}, kNaN, kNaN, 0, 0, own.failures, done_ > own.failures};
    return Estimate{last_point_,  {own.means.begin() + 1, own.means.end()},
                    own.means[0], own.error(0),
                    last_id_,     own.count,
                    own.failures};
}

void Repeats::persist(StateFields fields) {
    Search::persist(fields);
    fields.whole_numbers("alive", alive_, kMostCandidates - 1);
    fields.require(!alive_.empty() && alive_.size() <= kMostCandidates, "alive");
    for (std::size_t k = 0; k < kMostCandidates; ++k) {
        StateFields part = fields.part("candidate" + std::to_string(k));
        Moments& own = moments_[k];
        part.field("count", own.count);
        if (part.has("failures")) part.field("failures", own.failures);
        part.list("means", own.means);
        part.list("squares", own.squares);
        part.require(
            own.means.size() == own.squares.size() && (own.count == 0) == own.means.empty(),
            "means");
    }
    fields.field("has_favourite", has_favourite_);
    fields.bounded("rounds", rounds_, 0, kMostCandidates);
    fields.bounded("round", round_, 0, rounds_);
    for (const auto& [name, number] : {std::pair{"evaluations", &evaluations_},
                                       {"spent", &spent_},
                                       {"due", &due_},
                                       {"done", &done_}}) {
        fields.field(name, *number);
        fields.require(*number >= 0 && *number <= kMostCount, name);
    }
    fields.require(finished_ || done_ < due_, "due");
    fields.list("last_point", last_point_);
    fields.bounded("last_id", last_id_, 0, kMostCount);
}

}  // namespace mscso
