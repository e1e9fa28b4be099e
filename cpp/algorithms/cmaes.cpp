// CMA-ES with BIPOP restarts (Hansen 2009): runs with a doubling population take turns, at equal
// cost, with small runs that have a short step.
#include "searches/evolution/cma.hpp"
#include "searches/schedule/scheduler.hpp"

namespace mscso {
namespace {

class Cmaes final : public Scheduler {
  public:
    explicit Cmaes(const Setup& setup)
        : Scheduler(setup), step_(setup.options.at("sigma")), large_size_(setup.agents) {}

    void persist(StateFields fields) override {
        Scheduler::persist(fields);
        fields.bounded("large_size", large_size_, population_.size, greatest_size());
        fields.field("small", small_);
        fields.field("lead", lead_);
        fields.field("counted", counted_);
    }

  private:
    std::size_t greatest_size() const {
        return std::max(population_.size, Cma::greatest_size(box_.dim()));
    }

    bool start_next(Lane& lane, const Progress& /*progress*/) override {
        if (main_search() == nullptr) {
            static_cast<Cma&>(launch(lane, {large_size_})).start_at(leader_.point(), step_);
            return true;
        }
        lead_ += (small_ ? -1 : 1) * (evaluations_ - counted_);
        counted_ = evaluations_;
        small_ = lead_ > 0 && large_size_ > population_.size;
        if (!small_) large_size_ = std::min(2 * large_size_, greatest_size());

        std::size_t size = large_size_;
        double step = step_;
        if (small_) {
            const auto least = static_cast<double>(population_.size), u = random_.uniform();
            size = static_cast<std::size_t>(
                least * std::pow(std::max(1.0, static_cast<double>(size) / least / 2), u * u));
            step *= std::pow(0.01, random_.uniform());
        }
        Rows start(1, box_.dim());
        scatter(box_, random_, start);
        static_cast<Cma&>(launch(lane, {size})).start_at(start[0], step);
        return true;
    }

    std::unique_ptr<Search> blank_search(const Lane& lane, Random random) override {
        return Cma::make(box_, random, lane.shape.size);
    }

    double step_;
    std::size_t large_size_;
    bool small_ = false;
    double lead_ = 0;     // how many more evaluations the large runs have had
    double counted_ = 0;  // the evaluations that `lead_` covers
};

std::size_t cmaes_agents(std::size_t dim, double /*evaluations*/) { return Cma::default_size(dim); }

}  // namespace

Method cmaes_method() {
    return {"cmaes", "CMA-ES with restarts", make<Cmaes>,   {{"sigma", 0.25, 1e-12, 1}},
            4,       cmaes_agents,           /*revision=*/2};
}

}  // namespace mscso
