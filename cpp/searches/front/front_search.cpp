// Each trial is the best of many candidates, by its expected gain in hypervolume (Emmerich,
// Giannakoglou and Naujoks 2006) and its chance of being feasible. The candidates come from models
// about a few trials: beside a wide gap, at an end of the front, at a near miss, and anywhere. The
// constants here and in its headers were chosen on the development problems of bench/.
#include "searches/front/front_search.hpp"

#include <list>
#include <numeric>

#include "searches/front/front_site.hpp"
#include "searches/front/front_trust.hpp"
#include "searches/schedule/draw.hpp"
#include "searches/trust_region/new_points.hpp"

namespace mscso {
namespace {

std::vector<Sample> members_of_front(const Evidence& evidence) {
    std::vector<Sample> found;
    if (!evidence.ledger.front) return found;
    const Trials trials = evidence.ledger.front->all();
    found.reserve(trials.size());
    for (std::size_t i = 0; i < trials.size(); ++i) found.emplace_back(trials, i, evidence.judge);
    return found;
}

std::vector<Sample> usable_samples(const Evidence& evidence) {
    std::vector<Sample> found;
    for (const std::size_t row : evidence.table.recent()) {
        if (!has_failed(evidence.table.rows(), row))
            found.emplace_back(evidence.table.rows(), row, evidence.judge);
    }
    return found;
}

std::uint64_t key_of(const std::vector<double>& point) {
    return hash_of(point.data(), point.size());
}

// Chooses the points of one batch. Candidates that lose stay in for the next point.
class CandidatePool {
  public:
    CandidatePool(const Box& box, const Evidence& evidence, LocalModels::Memory& memory,
                  FrontTrust& trust, Random& random)
        : box_(box),
          evidence_(evidence),
          memory_(memory),
          trust_(trust),
          random_(random),
          width_(cost_count(evidence.judge.outputs())),
          members_(members_of_front(evidence)),
          samples_(usable_samples(evidence)),
          front_(members_, samples_, width_) {
        for (const auto& [id, point] : evidence.table.pending) under_way_.push_back(point);
        std::vector<FrontTrust::Prediction> open;
        for (std::size_t i = 0; i < trust.predictions.size(); ++i) {
            const FrontTrust::Prediction& prediction = trust.predictions[i];
            const auto is_it = [&](const auto& point) { return key_of(point) == prediction.point; };
            if (std::any_of(under_way_.begin(), under_way_.end(), is_it)) {
                front_.expect(open.emplace_back(prediction).costs);
            } else if (prediction.gain > 0) {
                check_prediction(i);
            }
        }
        trust.predictions = std::move(open);
    }

    void choose(double* position) {
        std::optional<std::vector<double>> point = in_little_known_branch();
        if (!point && !samples_.empty()) point = gather_candidates();
        const std::optional<Candidate> won = point ? std::nullopt : best_candidate();
        std::vector<double> chosen = point ? *point : won ? won->point : anywhere();
        box_.locate(chosen.data(), position);
        box_.snap(position, chosen.data());  // as the run will
        under_way_.push_back(chosen);
        constexpr double kLeastLogChance = -5;  // an unlikelier trial is no test of the models
        if (!won || won->log_chance < kLeastLogChance || !won->costs[0].allFinite()) return;
        trust_.predictions.push_back(
            {key_of(chosen), members_.empty() ? 0 : mean_gain(*won), won->costs[0]});
        front_.expect(won->costs[0]);
    }

  private:
    struct Entry {
        Candidate candidate;
        const FrontSite* site;
        bool is_confirmed;
        double score = 0;
    };

    // Checks a prediction against the front that it was made for, which lacked the later trials.
    void check_prediction(std::size_t place) {
        const auto prediction = trust_.predictions.begin() + static_cast<std::ptrdiff_t>(place);
        const auto found = std::find_if(samples_.rbegin(), samples_.rend(), [&](const Sample& s) {
            return key_of(s.point) == prediction->point;
        });
        if (found == samples_.rend()) return;
        std::vector<Sample> earlier;
        for (const Sample& member : members_) {
            const std::uint64_t key = key_of(member.point);
            const auto is_it = [&](const FrontTrust::Prediction& each) {
                return each.point == key;
            };
            if (std::none_of(prediction, trust_.predictions.end(), is_it))
                earlier.push_back(member);
        }
        trust_.judge(*prediction, found->outcome, KnownFront(earlier, samples_, width_));
    }

    // Candidates far from the front are made as often as the models are trusted.
    bool explores_far() { return random_.uniform() < trust_.reach(); }

    std::vector<double> anywhere() {
        Draw draw(box_, random_.spawn(), 1);
        draw.scatter_clear_of(evidence_, 1);
        std::vector<double> point(box_.dim());
        box_.snap(draw.batch().rows[0], point.data());
        return point;
    }

    // No model sees across the values of a variable that is not modelled, so some trials go to
    // values that have too few for models of their own.
    std::optional<std::vector<double>> in_little_known_branch() {
        constexpr double kShare = 0.25;
        if (random_.uniform() >= kShare) return std::nullopt;
        std::vector<double> point = anywhere();
        const Coordinates coordinates = front_coordinates(box_, point.data(), random_);
        const auto count = std::count_if(samples_.begin(), samples_.end(), [&](const Sample& each) {
            return coordinates.share_other_values(each.point.data(), point.data());
        });
        if (count > to_index(coordinates.axes().size())) return std::nullopt;
        return point;
    }

    // It may return a point instead, which a member of the front needs before it can have models.
    std::optional<std::vector<double>> gather_candidates() {
        for (Entry& entry : entries_) entry.score = score(entry);
        if (!members_.empty()) {
            const FrontSite& site = add_candidates(beside_wide_gap());
            if (!site.has_models() && site.near() != nullptr &&
                (entries_.empty() || random_.coin()))
                return spanning_point(*site.near());
            const Index k = to_index(random_.index(to_size(width_)));
            const auto by_cost = [&](const Sample& a, const Sample& b) {
                return a.outcome[k] < b.outcome[k];
            };
            add_candidates(*std::min_element(members_.begin(), members_.end(), by_cost), k);
        }
        if (const Sample* miss = near_miss()) add_candidates(*miss);
        if (members_.empty() || (random_.coin() && explores_far()))
            add_candidates(samples_[random_.index(samples_.size())]);
        return std::nullopt;
    }

    // The point lies about a radius away, and well short of the nearest failure.
    std::vector<double> spanning_point(const Neighbourhood& near) {
        constexpr double kMostRoom = 2, kLeastShare = 0.4;
        const Vector centre = Vector::Zero(near.origin.size());
        const double room = std::min(least_distance(near.failures, centre), kMostRoom);
        NewPoints points(near, evidence_.table, random_);
        points.add_geometry_step(centre, room * kLeastShare * (1 + random_.uniform()));
        return points.points()[0];
    }

    // Takes the best of a varying number of members, as a wide gap may be one that nothing can
    // fill.
    const Sample& beside_wide_gap() {
        constexpr std::size_t kMostDrawn = 30;
        Indices drawn(1 + random_.index(kMostDrawn));
        std::vector<Vector> aims;
        for (std::size_t& member : drawn) {
            member = random_.index(members_.size());
            aims.push_back(front_.aim_near(members_[member].outcome, true, random_).costs);
        }
        const std::vector<double> gains = front_.gains(aims);
        return members_[drawn[std::max_element(gains.begin(), gains.end()) - gains.begin()]];
    }

    double violation(const Sample& sample) const {
        const Judge& judge = evidence_.judge;
        double total = 0;
        for (std::size_t c = 0; c < judge.scales().size(); ++c) {
            const double over = judge.margin(c, sample.outcome[width_ + to_index(c)]);
            total += std::max(over, 0.0) / judge.scales()[c];
        }
        return total;
    }

    // A near miss is infeasible by little, and would add much to the front.
    const Sample* near_miss() {
        constexpr double kSlight = 1e-2;  // a smaller violation is hardly easier to mend
        std::vector<const Sample*> misses;
        std::vector<Vector> outcomes;
        for (const Sample& sample : samples_) {
            if (violation(sample) > 0)
                misses.push_back(&sample), outcomes.push_back(sample.outcome);
        }
        const std::vector<double> gains = front_.gains(outcomes);
        const Sample* best = nullptr;
        double most = 0;
        for (std::size_t i = 0; i < misses.size(); ++i) {
            const double miss = violation(*misses[i]), luck = std::exp(random_.normal());
            const double worth = luck * (members_.empty() ? 1 / miss : gains[i] / (miss + kSlight));
            if (worth > most) most = worth, best = misses[i];
        }
        return best;
    }

    // Less trust narrows the fits and shortens the steps within them alike.
    const FrontSite& site_at(const Sample& centre) {
        constexpr double kRadius = 0.15;  // as a trust region starts with
        for (const FrontSite& site : sites_) {
            if (site.near() != nullptr && site.near()->centre.point == centre.point) return site;
        }
        const double radius = kRadius * std::sqrt(trust_.reach());
        return sites_.emplace_back(box_, evidence_, centre, radius, memory_, random_);
    }

    const FrontSite& add_candidates(const Sample& centre, std::optional<Index> end = std::nullopt) {
        constexpr int kCandidates = 4;
        constexpr double kLongest = 3, kShortest = 0.1;            // steps, in radii
        constexpr double kIntoGap = 0.85, kIntoGapFromMiss = 0.4;  // shares of the aims
        const FrontSite& site = site_at(centre);
        const bool misses = violation(centre) > 0;
        for (int i = 0; i < kCandidates && site.has_models(); ++i) {
            const bool into_gap = random_.uniform() < (misses ? kIntoGapFromMiss : kIntoGap);
            const Aim aim = end && i % 2 == 0 ? front_.aim_at_end(*end)
                                              : front_.aim_near(centre.outcome, into_gap, random_);
            const double shortening = std::pow(random_.uniform(), 2);  // most steps are long
            const double reach = kLongest * std::pow(kShortest / kLongest, shortening);
            // An end may lie far away.
            const double root = std::sqrt(trust_.reach());
            const double trust = end && i == 0 && explores_far() ? site.narrowing() : root;
            const auto candidate = [&](const Vector& from, double within) {
                add({site.candidate(aim, from, within, random_), &site, false});
            };
            candidate(site.centre(), reach * trust);
            if (i == 0 && misses) candidate(site.centre(), 0);
            if (i == 1 && explores_far()) candidate(site.far_place(random_), reach * trust);
        }
        return site;
    }

    void add(Entry entry) {
        entry.score = score(entry);
        entries_.push_back(std::move(entry));
    }

    std::optional<Candidate> best_candidate() {
        constexpr int kMostChecks = 3;  // each may cost a fit
        const auto by_score = [](const Entry& a, const Entry& b) { return a.score < b.score; };
        for (int checks = 0;; ++checks) {
            const auto best = std::max_element(entries_.begin(), entries_.end(), by_score);
            if (best == entries_.end() || best->score == -kInfinity) return std::nullopt;
            Entry entry = std::move(*best);
            entries_.erase(best);
            if (entry.is_confirmed || checks == kMostChecks) return std::move(entry.candidate);
            confirm_nearby(std::move(entry));
        }
    }

    // Models are surest at their centre, so those about the nearest trial have the last word.
    void confirm_nearby(Entry entry) {
        constexpr double kClearlyNearer = 0.7, kRoom = 1.5, kLeastReach = 0.01;
        const Neighbourhood& near = *entry.site->near();
        const Candidate& candidate = entry.candidate;
        const Sample* nearest = nullptr;
        double least = kClearlyNearer * candidate.place.norm();
        for (const Sample& sample : samples_) {
            const double distance = near.distance(sample.point.data(), candidate.place);
            if (distance < least) least = distance, nearest = &sample;
        }
        const FrontSite& site = nearest != nullptr ? site_at(*nearest) : *entry.site;
        if (&site == entry.site || !site.has_models())
            return add({std::move(entry.candidate), entry.site, true});
        add({site.predict(candidate.aim, candidate.point, random_), &site, true});
        const double reach = std::max(kRoom * least, kLeastReach);
        add({site.candidate(candidate.aim, site.centre(), reach, random_), &site, true});
    }

    double mean_gain(const Candidate& candidate) const {
        const std::vector<double> gains = front_.gains(candidate.costs, trust_.credits());
        return std::accumulate(gains.begin(), gains.end(), 0.0) / static_cast<double>(gains.size());
    }

    // The score is the logarithm of the expected gain. Until a trial is feasible, only the chance
    // of that counts.
    double score(const Entry& entry) const {
        const Candidate& candidate = entry.candidate;
        const Neighbourhood& near = *entry.site->near();
        const double apart = least_distance(near.places, candidate.place);
        if (!(apart > 0) || evidence_.table.find(candidate.point.data())) return -kInfinity;
        double room = 1;  // a trial under way will soon tell more about the places near it
        for (const std::vector<double>& point : under_way_)
            room = std::min(room, near.distance(point.data(), candidate.place) / apart);
        const double worth = room * room * (members_.empty() ? 1 : mean_gain(candidate));
        const double found = candidate.log_chance + std::log(worth);
        return std::isnan(found) ? -kInfinity : found;
    }

    const Box& box_;
    const Evidence& evidence_;
    LocalModels::Memory& memory_;
    FrontTrust& trust_;
    Random& random_;
    Index width_;  // how many costs there are
    std::vector<Sample> members_, samples_;
    KnownFront front_;
    std::vector<std::vector<double>> under_way_;
    std::list<FrontSite> sites_;
    std::vector<Entry> entries_;
};

class FrontSearch final : public Search {
  public:
    // The time of a batch is quadratic in its size. Further workers get spare points.
    static constexpr std::size_t kMostAtOnce = 128;

    FrontSearch(const Box& box, Random random, const Evidence& evidence)
        : Search(box, random, 1, kMostAtOnce), evidence_(evidence) {}

    bool streams() const override { return true; }
    void persist(StateFields fields) override {
        Search::persist(fields);
        memory_.persist(fields);
        trust_.persist(fields.part("trust"), cost_count(evidence_.judge.outputs()));
    }

  private:
    void learn(const Score* /*scores*/) override {}

    void plan(double /*elapsed*/) override {
        const Outputs& outputs = evidence_.judge.outputs();
        memory_.fit_to(cost_count(outputs) + to_index(outputs.constraint_count()));
        // It works on copies, so that an interrupted batch leaves no trace.
        auto [memory, trust, random] = std::tuple(memory_, trust_, random_);
        CandidatePool pool(box_, evidence_, memory, trust, random);
        const std::size_t count = std::min(wanted_, kMostAtOnce);
        for (std::size_t i = 0; i < count; ++i) {
            if (i > 0) heed_signals();
            pool.choose(trials_[i]);
        }
        count_ = count, memory_ = memory, trust_ = trust, random_ = random;
        finished_ = finished_ || trust_.has_run_out();
    }

    Evidence evidence_;
    LocalModels::Memory memory_;
    FrontTrust trust_;
};

}  // namespace

std::unique_ptr<Search> make_front_search(const Box& box, Random random, const Evidence& evidence) {
    return std::make_unique<FrontSearch>(box, random, evidence);
}

}  // namespace mscso
