// CMA-ES with negative weights (Hansen 2016) and a faster diagonal (Akimoto and Hansen 2020).
// A point is mean + sigma scales A z, where A is the Cholesky factor of a correlation matrix
// (Krause, Arbones and Igel 2016). Above kMostCorrelated variables A stays the identity, and the
// cost per point is linear.
#include "searches/evolution/cma.hpp"

#include "numerics/cholesky.hpp"
#include "operators/coordinates.hpp"
#include "searches/evolution/cma_rates.hpp"
#include "searches/evolution/mirrored_box.hpp"
#include "simd/products.hpp"

namespace mscso {
namespace {

constexpr std::size_t kMostCorrelated =
    200;  // beyond it, a full matrix costs more time than it saves

class VectorCma final : public Cma {
  public:
    VectorCma(const Box& box, Random random, std::size_t size)
        : Cma(box, random, size, size),
          dim_(box.dim()),
          correlated_(dim_ > 1 && dim_ <= kMostCorrelated),
          rates_(dim_, size),
          streams_(make_streams(size, random_)),
          vectors_(5, dim_),
          correlation_(correlated_ ? dim_ : 0, dim_),
          factor_(correlation_.size(), dim_),
          z_(size, dim_),
          y_(size + 1, dim_),
          weighted_(correlated_ ? size + 1 : 0, dim_),
          weights_(size + 1) {
        std::fill_n(mean_, Rows::padded(dim_), 0.5);  // so that the padding is far from the walls
        std::fill_n(scales_, Rows::padded(dim_), 1.0);
        for (std::size_t j = 0; j < factor_.size(); ++j) correlation_[j][j] = factor_[j][j] = 1;
        count_ = size;
        maturity_ = 0;
    }

    void start_at(const double* point, double step) override {
        for (std::size_t j = 0; j < dim_; ++j)
            mean_[j] = mirrored::out_of_unit_box(std::clamp(box_.fraction(j, point[j]), 0.0, 1.0));
        sigma_ = step;
        keep_integers_moving();
    }

    void repeat_first_point() override { streams_[1] = streams_[0]; }
    void widen(double factor) override {
        sigma_ *= factor;
        idle_ = 0;
    }

    std::vector<double> centre() const override {
        Rows position(1, dim_);
        place_in_box(position[0], [&](std::size_t j) { return Block::load(mean_ + j); });
        return {position[0], position[0] + dim_};
    }

    void plan(double elapsed) override { maturity_ = std::max(maturity_, elapsed); }

    void propose(Span agents) override {
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            double* z = z_[i];
            VectorRandom random(streams_[i]);
            with_normals(random, dim_, [z](std::size_t j, Block drawn) { drawn.store(z + j); });
            std::fill(z + dim_, z + Rows::padded(dim_), 0.0);
            if (!correlated_) y_.assign(i, z);
        }
        for (std::size_t i = agents.first; correlated_ && i < agents.last; i += kRowsAtOnce)
            correlate(i, std::min(i + kRowsAtOnce, agents.last));
        const Block sigma(sigma_);
        for (std::size_t i = agents.first; i < agents.last; ++i) {
            place_in_box(trials_[i], [=, y = y_[i], mean = mean_, scales = scales_](std::size_t j) {
                return fma(sigma * Block::load(scales + j), Block::load(y + j),
                           Block::load(mean + j));
            });
        }
    }

    const Population* population() const override { return generation_ > 0 ? &kept_ : nullptr; }

    void persist(StateFields fields) override {
        Search::persist(fields);
        fields.require(count_ == trials_.size() && kept_.size == count_, "count");
        fields.field("streams", streams_);
        fields.field("vectors", vectors_);
        fields.field("correlation", correlation_);
        fields.field("factor", factor_);
        fields.field("z", z_);
        fields.field("y", y_);
        fields.field("sigma", sigma_);
        fields.field("damping", damping_);
        fields.bounded("generation", generation_, 0, kMostCount);
        fields.field("idle", idle_);
        fields.field("flat", flat_);
    }

  private:
    template <class Free>
    XSIMD_INLINE void place_in_box(double* x, Free free) const {
        const Walls walls(box_);
        walls.fill(x, [&](std::size_t j) {
            const Block at = free(j), low = Block::load(walls.lower + j);
            const Block unit(mirrored::into_unit_box(at.low), mirrored::into_unit_box(at.high));
            return fma(unit, Block::load(walls.upper + j) - low, low);
        });
    }

    // y = A z. The columns of A begin at its diagonal.
    void correlate(std::size_t first, std::size_t last) {
        const SomeRows z = some_rows(z_.data(), first, last);
        for (std::size_t j = 0; j < dim_; j += Block::size) {
            const auto y = combinations(factor_.data(), std::min(j + Block::size, dim_), j,
                                        [&](std::size_t r, std::size_t k) { return z[r][k]; });
            for (std::size_t i = first; i < last; ++i) y[i - first].store(y_[i] + j);
        }
    }

    // The mean is over the better half of the rows, which have the positive weights.
    XSIMD_INLINE Block weighted_mean(const Rows& rows, std::size_t j) const {
        Block total(0.0);
        for (std::size_t k = 0; k < count_ / 2; ++k)
            total = fma(rates_.weights[k], Block::load(rows[order_[k]] + j), total);
        return total;
    }

    void learn(const Score* scores) override {
        if (follower) follower(*this, scores, count_);
        ++generation_;
        rank_order(scores, count_, order_);
        const double sigma = sigma_;
        const bool steady = adapt_step();
        for (std::size_t j = 0; j < dim_; j += Block::size) {
            const Block move = Block::load(scales_ + j) * weighted_mean(y_, j);
            fma(sigma, move, Block::load(mean_ + j)).store(mean_ + j);
            follow(scale_path_ + j, rates_.scales.path, steady ? move : 0.0);
            follow(shape_path_ + j, rates_.shape.path, steady ? move : 0.0);
        }
        // A bad point counts by its direction alone, or a long one could make a variance negative.
        for (std::size_t k = count_ / 2; k < count_; ++k) {
            const double length = squared_length(z_[order_[k]], dim_) + 1e-30;
            stretch(y_[order_[k]], std::sqrt(static_cast<double>(dim_) / length), y_[order_[k]]);
        }
        if (correlated_) adapt_shape(rates_.shape);
        adapt_scales(rates_.scales);
        if (correlated_ && generation_ % (1 + dim_ / 8) == 0) factorise();
        keep_integers_moving();
        const double widest = 1 / sigma_;
        for (std::size_t j = 0; j < dim_; ++j) scales_[j] = std::min(scales_[j], widest);

        for (std::size_t i = 0; i < count_; ++i) kept_.replace(i, trials_[i], scores[i]);
        mature();
        check_for_end(scores[order_[0]]);
    }

    XSIMD_INLINE void stretch(const double* row, Block factor, double* to) const {
        for (std::size_t j = 0, dim = dim_; j < dim; j += Block::size)
            (factor * Block::load(row + j)).store(to + j);
    }

    XSIMD_INLINE void follow(double* path, double rate, Block move) const {
        const double gain = std::sqrt(rate * (2 - rate) * rates_.mass);
        fma(gain, move, (1 - rate) * Block::load(path)).store(path);
    }

    double filled_share(double rate) const {
        return 1 - std::pow(1 - rate, 2 * static_cast<double>(generation_));
    }

    // Cumulative step-size adaptation. Returns false while the step is growing fast.
    bool adapt_step() {
        const double rate = rates_.step_path, n = static_cast<double>(dim_);
        for (std::size_t j = 0; j < dim_; j += Block::size)
            follow(step_path_ + j, rate, weighted_mean(z_, j));
        const double filled = filled_share(rate), squared = squared_length(step_path_, dim_);
        const double excess = std::sqrt(squared) / rates_.expected_length - std::sqrt(filled);
        sigma_ *= std::exp(std::min(rate / rates_.step_damping * excess, 1.0));
        return squared / filled < (2 + 4 / (n + 1)) * n;
    }

    // Sets the weight of each row of y, with the path as its last row. Returns the trials' sum.
    double weigh(const CmaRates::Update& update, const double* path) {
        double total = 0;
        for (std::size_t k = 0; k < count_; ++k) {
            const double weight = rates_.weights[k];
            total += weights_[order_[k]] =
                update.many * weight * (weight < 0 ? update.negative : 1);
        }
        weights_[count_] = update.one;
        for (std::size_t j = 0; j < dim_; j += kLanes)
            (Vec::load_aligned(path + j) / Vec::load_aligned(scales_ + j))
                .store_aligned(y_[count_] + j);
        return total;
    }

    // Only the lower triangle is kept up to date.
    void adapt_shape(const CmaRates::Update& update) {
        const Block kept(1 - update.one - weigh(update, shape_path_));
        for (std::size_t i = 0; i <= count_; ++i) stretch(y_[i], weights_[i], weighted_[i]);
        const double* const* weighted = weighted_.data();
        for (std::size_t first = 0; first < dim_; first += kRowsAtOnce) {
            const auto factor = [=](std::size_t r, std::size_t i) {
                return weighted[i][first + r];
            };
            for (std::size_t j = first / Block::size * Block::size; j < dim_; j += Block::size) {
                const auto news = combinations(y_.data(), count_ + 1, j, factor);
                for (std::size_t r = 0; r < std::min(kRowsAtOnce, dim_ - first); ++r) {
                    double* entries = correlation_[first + r] + j;
                    fma(kept, Block::load(entries), news[r]).store(entries);
                }
            }
        }
    }

    void adapt_scales(const CmaRates::Update& update) {
        const double expected = weigh(update, scale_path_) + update.one * filled_share(update.path);
        const double pace = 0.5 / damping_;
        for (std::size_t j = 0; j < dim_; j += Block::size) {
            Block change(-expected);
            for (std::size_t i = 0; i <= count_; ++i)
                change = fma(weights_[i], square(Block::load(y_[i] + j)), change);
            const auto factor = [=](Vec each) { return exp(min(each, Vec(1)) * pace); };
            (Block::load(scales_ + j) * Block(factor(change.low), factor(change.high)))
                .store(scales_ + j);
        }
        std::fill(scales_ + dim_, scales_ + Rows::padded(dim_), 1.0);
    }

    // Moves the matrix's diagonal into the scales. These then learn slowly if the variables are
    // strongly correlated, as they would otherwise undo what the matrix has learnt.
    void factorise() {
        double* inverses = weighted_[0];  // free until the next update
        for (std::size_t j = 0; j < dim_; ++j) {
            const double deviation = std::sqrt(correlation_[j][j]);
            finished_ = finished_ || !(deviation > 0 && deviation < kInfinity);
            scales_[j] *= deviation;
            inverses[j] = 1 / deviation;
        }
        for (std::size_t k = 0; k < dim_; ++k) {
            for (std::size_t j = 0; j < dim_; j += Block::size) {
                const Block entries =
                    Block::load(correlation_[k] + j) * (inverses[k] * Block::load(inverses + j));
                entries.store(correlation_[k] + j);
                entries.store(factor_[k] + j);
            }
        }
        const double conditioning = factorise_columns(factor_[0], dim_, factor_.stride());
        finished_ = finished_ || !(conditioning > 0);
        if (!finished_) damping_ = std::max(1.0, 1 / std::sqrt(conditioning) - 2);
    }

    // A deviation far below its step would never try another value.
    void keep_integers_moving() {
        const double least = std::min(0.2, rates_.mass / static_cast<double>(dim_));
        for (const Steps& axis : box_.steps()) {
            double& scale = scales_[axis.variable];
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
        const double patience = 60 + 30 * static_cast<double>(dim_) / static_cast<double>(count_);
        // Judged by the better half, as integers that keep moving spoil the rest.
        measure_spread(generation_best, kept_.scores[order_[count_ / 2]]);
        flat_ = values_have_converged() ? flat_ + 1 : 0;
        const double deviation = sigma_ * *std::max_element(scales_, scales_ + dim_);
        finished_ = finished_ || flat_ > kFlatGenerations || idle_ > patience ||
                    !(deviation > kLeastDeviation) || !(sigma_ < 1e100 && sigma_ > 1e-100) ||
                    !std::isfinite(std::accumulate(mean_, mean_ + dim_, 0.0));
    }

    std::size_t dim_;
    bool correlated_;
    CmaRates rates_;
    std::vector<Stream> streams_;
    Rows vectors_;
    double *mean_ = vectors_[0], *scales_ = vectors_[1];
    double *step_path_ = vectors_[2], *scale_path_ = vectors_[3], *shape_path_ = vectors_[4];
    Rows correlation_, factor_;  // a row for each column
    Rows z_, y_;                 // for each trial, its normal draws, and those times the factor
    Rows weighted_;
    std::vector<double> weights_;
    double sigma_ = 1, damping_ = 1;
    std::uint64_t generation_ = 0;
    double idle_ = 0, flat_ = 0;  // generations without a new best, and with all values alike
    std::vector<std::size_t> order_;
};

}  // namespace

std::unique_ptr<Cma> Cma::make(const Box& box, Random random, std::size_t size) {
    return std::make_unique<VectorCma>(box, random, size);
}

}  // namespace mscso
