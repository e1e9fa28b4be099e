// Dung Beetle Optimizer (Xue and Shen 2023), as its authors' program behaves. Of every 30 beetles,
// 6 roll balls; then 6 breed, 7 forage and 11 steal.
#include "algorithms/shifts.hpp"

namespace mscso {
namespace {

class Dbo final : public Shifts {
  public:
    explicit Dbo(const Setup& setup)
        : Shifts(setup, 2),
          first_breeder_(headcount(6.0 / 30)),
          first_forager_(headcount(12.0 / 30)),
          first_thief_(headcount(19.0 / 30)),
          before_(first_breeder_, setup.box.dim()) {}

    bool start() override {
        before_selection();
        return Shifts::start();
    }

    void plan(const Progress& progress) override {
        const bool rolling = shift_ == 0;
        crew_size_ = rolling ? first_breeder_ : size() - first_breeder_;
        std::iota(crew_.data(), crew_.data() + crew_size_, rolling ? 0 : first_breeder_);
        landmark_ = rolling ? latest_.worst() : latest_.best();
        blocked_ = rolling && random_.uniform() >= 0.9;
        range_ = 1 - progress.next;
    }

    Span propose(Span agents) override {
        for (std::size_t k = agents.first; k < agents.last; ++k) {
            if (crew_[k] >= first_thief_) {
                steal(k);
            } else if (crew_[k] >= first_forager_) {
                forage(k);
            } else if (crew_[k] >= first_breeder_) {
                breed(k);
            } else if (blocked_) {
                dance(k);
            } else {
                roll(k);
            }
        }
        return agents;
    }

    void persist(StateFields fields) override {
        Shifts::persist(fields);
        fields.field("before", before_);
    }

  private:
    void before_selection() override {
        for (std::size_t i = 0; i < first_breeder_; ++i) before_.assign(i, population_.points[i]);
    }

    Block landmark(std::size_t j) const { return Block::load(latest_.points[landmark_] + j); }
    Block best(std::size_t j) const { return Block::load(leader_.point() + j); }

    // Eq. 3 and 5: the ends of a region about a point. They are reversed where it is negative.
    std::array<Block, 2> region(Block centre, std::size_t j) const {
        const Block low = Block::load(box_.lower() + j), high = Block::load(box_.upper() + j);
        return {clip(centre * (1 - range_), low, high), clip(centre * (1 + range_), low, high)};
    }

    // Eq. 1.
    void roll(std::size_t k) {
        const double deflection = streams_[k].scalar.uniform() < 0.1 ? -0.1 : 0.1;
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            return fma(deflection, Block::load(before_[k] + j),
                       fma(0.3, abs(x(k, j) - landmark(j)), x(k, j)));
        });
    }

    // Eq. 2. At a right angle the beetle stays where it is.
    void dance(std::size_t k) {
        const std::size_t degrees = streams_[k].scalar.index(180);
        const double slope = degrees == 90 ? 0 : std::tan(static_cast<double>(degrees) * kPi / 180);
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            return fma(slope, abs(x(k, j) - Block::load(before_[k] + j)), x(k, j));
        });
    }

    // Eq. 4. Where the region is reversed, the ball ends at its second end.
    void breed(std::size_t k) {
        VectorRandom random(streams_[k]);
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            const Ints bits = random.bits();
            const auto [low, high] = region(landmark(j), j);
            const Block ball = fma(uniform(bits), x(k, j) - low, landmark(j));
            return clip(fma(centred_uniform(bits) + 0.5F, x(k, j) - high, ball), low, high);
        });
    }

    // Eq. 6.
    void forage(std::size_t k) {
        const double step = streams_[k].scalar.normal();
        VectorRandom random(streams_[k]);
        Walls(box_).fill(candidates_[k], [&](std::size_t j) {
            const auto [low, high] = region(best(j), j);
            return fma(uniform(random.bits()), x(k, j) - high, fma(step, x(k, j) - low, x(k, j)));
        });
    }

    // Eq. 7.
    void steal(std::size_t k) {
        VectorRandom random(streams_[k]);
        with_normals(random, box_.dim(), [&, walls = Walls(box_)](std::size_t j, Floats z) {
            const Block distance = abs(x(k, j) - landmark(j)) + abs(x(k, j) - best(j));
            walls.store_clipped(fma(z * 0.5F, distance, best(j)), candidates_[k], j);
        });
    }

    std::size_t first_breeder_, first_forager_, first_thief_;
    Rows before_;               // the rollers' personal bests an iteration ago
    std::size_t landmark_ = 0;  // the worst latest position for the rollers, the best for the rest
    bool blocked_ = false;
    double range_ = 0;
};

}  // namespace

Method dbo_method() {
    return {"dbo", "Dung Beetle Optimizer", make<Dbo>, {}, 4, nullptr, /*revision=*/2};
}

}  // namespace mscso
