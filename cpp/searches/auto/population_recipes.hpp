// auto's searches with a population.
#pragma once

#include "searches/auto/recipe.hpp"
#include "searches/evolution/shade.hpp"
#include "searches/evolution/srtde.hpp"

namespace mscso::recipes {

inline constexpr double kWideStep = 0.25;  // of CMA-ES, in widths of the box

// CMA-ES over the whole box. The population doubles each round (Auger and Hansen 2005), while it
// leaves enough generations.
struct Adapt final : Recipe {
    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        constexpr double kLeastGenerations = 200;
        // Variables with levels settle too early in a small population. pycma widens it likewise.
        const double for_levels = 3 * std::log(1 + static_cast<double>(s.box.steps().size()));
        const double least = static_cast<double>(Cma::default_size(s.box.dim())) + for_levels;
        const double widened =
            s.is_rich() ? 1 : std::max(1.0, s.left_per_variable() / kLeastToEvolve);
        const double size = std::min({least * widened * std::exp2(static_cast<double>(s.round)),
                                      s.left / kLeastGenerations,
                                      static_cast<double>(Cma::greatest_size(s.box.dim()))});
        return Terms{{std::max(static_cast<std::size_t>(std::max(size, least)), s.workers)}, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        return Cma::make(s.focus.box(), random, shape.size);
    }
    // It starts near the middle at first, from where most of the box is in reach. Later it starts
    // in turns about the leader, with a small step of any size (Hansen 2009), and anywhere.
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        constexpr double kLeastStep = 0.01, kMostStep = 0.1;
        if (s.round % 2 == 1) {
            const double step = kMostStep * std::pow(kLeastStep / kMostStep, s.random.uniform());
            return static_cast<Cma&>(search).start_at(s.leader.point(), step);
        }
        const double spread = s.round == 0 ? 0.1 : 1;
        std::vector<double> mean(s.box.dim());
        for (std::size_t j = 0; j < mean.size(); ++j) {
            mean[j] = s.focus.box().at_fraction(j, 0.5 + 0.5 * spread * s.random.symmetric());
        }
        static_cast<Cma&>(search).start_at(mean.data(), kWideStep);
    }
};

// The mean of a large population averages the noise away (Beyer and Sendhoff 2006).
struct AverageOutNoise final : Recipe {
    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        const std::size_t size =
            std::clamp(static_cast<std::size_t>(0.5 * std::sqrt(s.left)),
                       Cma::default_size(s.box.dim()), Cma::greatest_size(s.box.dim()));
        return Terms{{std::max(size, s.workers)}, share};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        std::unique_ptr<Cma> cma = Cma::make(s.focus.box(), random, shape.size);
        cma->follower = [&s](Cma& search, const Score* scores, std::size_t count) {
            s.averaging.follow(search, scores, count);
        };
        return cma;
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        constexpr double kRestartStep = 0.05;
        Cma& cma = static_cast<Cma&>(search);
        const std::vector<double>& centre = s.averaging.centre();
        centre.empty() ? cma.start_at(s.leader.point(), kWideStep)
                       : cma.start_at(centre.data(), kRestartStep);
        cma.repeat_first_point();
    }
};

// Differential evolution. With few variables several short runs are safer than a long one.
struct Evolve final : Recipe {
    static bool takes_first_population(const Situation& s) {
        return s.round == 0 && s.first_population.size >= evolution_size(s.box.dim(), s.left);
    }

    std::optional<Terms> prepare(Situation& s, Leader& /*start*/, double share) const override {
        const std::size_t size = takes_first_population(s)
                                     ? s.first_population.size
                                     : std::max(evolution_size(s.box.dim(), s.left), s.workers);
        // Shade does better with few variables or with constraints. Every third run is the other.
        const bool by_srtde = (s.box.dim() < 15 || s.is_constrained()) == (s.round % 3 == 2);
        const double enough =
            1000 * s.dim() * s.dim() * std::pow(1.5, static_cast<double>(s.round));
        return Terms{{size, by_srtde}, std::min(share, enough / s.left)};
    }
    std::unique_ptr<Search> make(Situation& s, Random random, Shape shape) const override {
        const Box& box = s.focus.box();
        if (shape.is_alternative) return std::make_unique<Srtde>(box, random, shape.size, s.walks);
        return std::make_unique<Shade>(box, random, shape.size, Shade::kTempered, s.walks);
    }
    void begin(Situation& s, Search& search, const Leader& /*start*/) const override {
        if (takes_first_population(s))
            static_cast<Evolution&>(search).start_from(s.first_population);
    }
};

}  // namespace mscso::recipes
