// CMA-ES with negative weights (Hansen 2016) and a faster diagonal (Akimoto and Hansen 2020).
// A point is mean + sigma scales A z, where A is the Cholesky factor of a correlation matrix
// (Krause, Arbones and Igel 2016). Above kMostCorrelated variables A stays the identity, and the
// cost per point is linear.
#include "stages/cma.hpp"

#include <Eigen/Cholesky>

#include "simd/block.hpp"
#include "simd/samplers.hpp"
#include "stages/cma_rates.hpp"

namespace mscso {
namespace {

constexpr std::size_t kMostCorrelated = 200;

// The search is unbounded. Its space is mirrored into the unit box, with a parabola near each wall
// so that an optimum on the wall is a smooth one.
constexpr double kBend = 0.02;

double into_unit_box(double free) {
    if (free >= kBend && free <= 1 - kBend) return free;
    const double from_wall = std::abs(std::remainder(free + kBend, 2 + 4 * kBend));
    if (from_wall < 2 * kBend) return square(from_wall) / (4 * kBend);
    return from_wall > 1 ? 1 - square(1 + 2 * kBend - from_wall) / (4 * kBend) : from_wall - kBend;
}

double out_of_unit_box(double unit) {
    if (unit < kBend) return 2 * std::sqrt(kBend * unit) - kBend;
    return unit > 1 - kBend ? 1 + kBend - 2 * std::sqrt(kBend * (1 - unit)) : unit;
}

Eigen::Index to_index(std::size_t count) { return static_cast<Eigen::Index>(count); }

class EigenCma final : public Cma {
  public:
    EigenCma(const Box& box, Random random, std::size_t size)
        : Cma(box, random, size, size),
          n_(to_index(box.dim())),
          correlated_(box.dim() > 1 && box.dim() <= kMostCorrelated),
          rates_(box.dim(), size),
          streams_(make_streams(size, random_)),
          mean_(Vector::Zero(n_)),
          scales_(Vector::Ones(n_)),
          step_path_(mean_),
          scale_path_(mean_),
          shape_path_(mean_),
          correlation_(Matrix::Identity(correlated_ ? n_ : 0, correlated_ ? n_ : 0)),
          factor_(correlation_),
          z_(Matrix::Zero(n_, to_index(size))),
          y_(z_) {
        count_ = size;
        maturity_ = 0;
    }

    void start_at(const double* point, double step) override {
        for (std::size_t j = 0; j < box_.dim(); ++j) {
            mean_[to_index(j)] = out_of_unit_box(std::clamp(box_.fraction(j, point[j]), 0.0, 1.0));
        }
        sigma_ = step;
        keep_integers_moving();
    }

    void repeat_first_point() override { streams_[1] = streams_[0]; }
    void widen(double factor) override {
        sigma_ *= factor;
        idle_ = 0;
    }

    std::vector<double> centre() const override {
        std::vector<double> position(box_.dim());
        for (std::size_t j = 0; j < box_.dim(); ++j)
            position[j] = box_.at_fraction(j, into_unit_box(mean_[to_index(j)]));
        return position;
    }

    void plan(double elapsed) override { maturity_ = std::max(maturity_, elapsed); }

    void propose(Span agents) override {
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            double* x = trials_[i];
            VectorRandom random(streams_[i]);
            for (std::size_t j = 0; j < box_.dim(); j += Block::size)
                Block(normal(random)).store(x + j);
            auto z = z_.col(to_index(i)), y = y_.col(to_index(i));
            std::copy_n(x, box_.dim(), z.data());
            std::fill(x + box_.dim(), x + Rows::padded(box_.dim()), 0.0);
            if (correlated_) {
                y.noalias() = factor_ * z;
            } else {
                y = z;
            }
            Eigen::Map<Vector>(x, n_) = mean_.array() + sigma_ * scales_.array() * y.array();
            place_in_box(x);
        }
    }

    const Population* population() const override { return generation_ > 0 ? &kept_ : nullptr; }

    void persist(StateFields fields) override {
        Search::persist(fields);
        fields.require(count_ == trials_.size() && kept_.size == count_, "count");
        fields.field("streams", streams_);
        const auto matrix = [&](const char* name, auto& values) {
            fields.field(name, values.data(), static_cast<std::size_t>(values.size()));
        };
        matrix("mean", mean_);
        matrix("scales", scales_);
        matrix("step_path", step_path_);
        matrix("scale_path", scale_path_);
        matrix("shape_path", shape_path_);
        matrix("correlation", correlation_);
        matrix("factor", factor_);
        matrix("z", z_);
        matrix("y", y_);
        fields.field("sigma", sigma_);
        fields.field("damping", damping_);
        fields.bounded("generation", generation_, 0, std::uint64_t{1} << 53);
        fields.field("idle", idle_);
        fields.field("flat", flat_);
    }

  private:
    using Vector = Eigen::VectorXd;
    using Matrix = Eigen::MatrixXd;

    // In place, from the unbounded space. Only coordinates near a wall need a look of their own.
    void place_in_box(double* x) const {
        const std::size_t dim = box_.dim();
        const double *lower = box_.lower(), *upper = box_.upper();
        for (std::size_t j = 0; j < dim; j += kLanes) {
            const Vec free = Vec::load_unaligned(x + j);
            const auto is_plain = free >= kBend && free <= 1 - kBend;
            const std::size_t count = std::min(kLanes, dim - j);
            for (std::size_t k = 0; xsimd::count(is_plain) < count && k < count; ++k) {
                x[j + k] = into_unit_box(x[j + k]);
            }
            const Vec low = Vec::load_unaligned(lower + j), high = Vec::load_unaligned(upper + j);
            clip(low + Vec::load_unaligned(x + j) * (high - low), low, high).store_unaligned(x + j);
        }
    }

    void learn(const Score* scores) override {
        if (follower) follower(*this, scores, count_);
        ++generation_;
        rank_order(scores, count_, order_);
        Vector weights(to_index(count_));
        for (std::size_t k = 0; k < count_; ++k) weights[to_index(order_[k])] = rates_.weights[k];
        const Vector positive = weights.cwiseMax(0.0);
        const Vector move = scales_.cwiseProduct(y_ * positive);
        mean_ += sigma_ * move;

        const bool steady = adapt_step(z_ * positive);
        follow(scale_path_, rates_.scales.path, move, steady);
        follow(shape_path_, rates_.shape.path, move, steady);
        // A bad point counts by its direction alone, or a long one could make a variance negative.
        for (Eigen::Index i = 0; i < weights.size(); ++i) {
            if (weights[i] < 0)
                y_.col(i) *= std::sqrt(static_cast<double>(n_) / (z_.col(i).squaredNorm() + 1e-30));
        }
        if (correlated_) adapt_shape(rates_.shape, weights);
        adapt_scales(rates_.scales, weights);
        if (correlated_ && generation_ % (1 + box_.dim() / 8) == 0) factorise();
        keep_integers_moving();
        scales_ = scales_.cwiseMin(1 / sigma_);

        for (std::size_t i = 0; i < count_; ++i) kept_.replace(i, trials_[i], scores[i]);
        mature();
        check_for_end(scores[order_[0]]);
    }

    void follow(Vector& path, double rate, const Vector& move, bool steady) const {
        path = (1 - rate) * path + (steady ? std::sqrt(rate * (2 - rate) * rates_.mass) : 0) * move;
    }

    // Cumulative step-size adaptation. Returns false while the step is growing fast.
    bool adapt_step(const Vector& move) {
        const double rate = rates_.step_path, n = static_cast<double>(n_);
        follow(step_path_, rate, move, true);
        const double filled = 1 - std::pow(1 - rate, 2 * static_cast<double>(generation_));
        const double length = step_path_.norm();
        const double excess = length / rates_.expected_length - std::sqrt(filled);
        sigma_ *= std::exp(std::min(rate / rates_.step_damping * excess, 1.0));
        return square(length) / filled < (2 + 4 / (n + 1)) * n;
    }

    static Vector with_negative_share(const Vector& weights, const CmaRates::Update& update) {
        return update.many * (weights.cwiseMax(0.0) + update.negative * weights.cwiseMin(0.0));
    }

    void adapt_shape(const CmaRates::Update& update, const Vector& ranked) {
        const Vector weights = with_negative_share(ranked, update);
        const Vector path = shape_path_.cwiseQuotient(scales_);
        const Matrix weighted = y_ * weights.asDiagonal();
        correlation_ *= 1 - update.one - weights.sum();
        correlation_.noalias() += (update.one * path) * path.transpose();
        correlation_.noalias() += weighted * y_.transpose();
    }

    void adapt_scales(const CmaRates::Update& update, const Vector& ranked) {
        const Vector weights = with_negative_share(ranked, update);
        const double filled = 1 - std::pow(1 - update.path, 2 * static_cast<double>(generation_));
        Vector change = update.one * (scale_path_.cwiseQuotient(scales_).array().square() - filled);
        for (Eigen::Index i = 0; i < weights.size(); ++i) {
            change.array() += weights[i] * (y_.col(i).array().square() - 1);
        }
        scales_.array() *= (change.array().min(1.0) * (0.5 / damping_)).exp();
    }

    // Moves the matrix's diagonal into the scales. These then learn slowly if the variables are
    // strongly correlated, as they would otherwise undo what the matrix has learnt.
    void factorise() {
        const Vector deviations = correlation_.diagonal().cwiseSqrt();
        scales_.array() *= deviations.array();
        for (Eigen::Index j = 0; j < n_; ++j) {
            correlation_.col(j).array() /= deviations.array() * deviations[j];
        }
        const Eigen::LLT<Matrix> cholesky(correlation_);
        if (cholesky.info() != Eigen::Success || !deviations.allFinite()) {
            finished_ = true;
            return;
        }
        factor_ = cholesky.matrixL();
        damping_ = std::max(1.0, 1 / std::sqrt(cholesky.rcond()) - 2);
    }

    // A deviation far below its step would never try another value.
    void keep_integers_moving() {
        const double least = std::min(0.2, rates_.mass / static_cast<double>(n_));
        for (const Steps& axis : box_.steps()) {
            double& scale = scales_[to_index(axis.variable)];
            scale = std::max(scale, least / axis.count / sigma_);
        }
    }

    // A run is short, so the equalities tighten as fast as its points can follow.
    void mature() {
        const auto within = std::count_if(kept_.scores.begin(), kept_.scores.end(),
                                          [](const Score& score) { return score.excess == 0; });
        if (2 * static_cast<std::size_t>(within) > count_)
            maturity_ = std::min(maturity_ + 0.01, 1.0);
    }

    void check_for_end(const Score& generation_best) {
        constexpr double kLeastDeviation = 1e-16, kFlatGenerations = 10;
        const bool level = !(generation_best < kept_.scores[order_.back()]);
        idle_ = best_.score < generation_best || level ? idle_ + 1 : 0;
        const double patience = 60 + 30 * static_cast<double>(n_) / static_cast<double>(count_);
        // Judged by the better half, as integers that keep moving spoil the rest.
        measure_spread(generation_best, kept_.scores[order_[count_ / 2]]);
        flat_ = values_have_converged() ? flat_ + 1 : 0;
        const double deviation = sigma_ * scales_.maxCoeff();
        finished_ = finished_ || flat_ > kFlatGenerations || idle_ > patience ||
                    !(deviation > kLeastDeviation) || !(sigma_ < 1e100 && sigma_ > 1e-100) ||
                    !mean_.allFinite();
    }

    Eigen::Index n_;
    bool correlated_;
    CmaRates rates_;
    std::vector<Stream> streams_;
    Vector mean_, scales_, step_path_, scale_path_, shape_path_;
    Matrix correlation_, factor_;
    Matrix z_, y_;  // a column per trial: its normal draws, and those times the factor
    double sigma_ = 1, damping_ = 1;
    std::uint64_t generation_ = 0;
    double idle_ = 0, flat_ = 0;  // generations without a new best, and with all values alike
    std::vector<std::size_t> order_;
};

}  // namespace

std::unique_ptr<Cma> Cma::make(const Box& box, Random random, std::size_t size) {
    return std::make_unique<EigenCma>(box, random, size);
}

}  // namespace mscso
