#pragma once

#include "stages/neighbourhood.hpp"

namespace mscso {

// The models about a point, and the steps that they suggest. Places are in the frame.
class LocalModels {
  public:
    // What lasts from one fit to the next, by output.
    struct Memory {
        std::vector<Tuning> tunings;
        Vector multipliers;  // the first is not used
    };

    LocalModels(const Neighbourhood& near, const Judge& judge, Memory& memory,
                double doubt_of_noise);
    LocalModels(const LocalModels&) = delete;
    LocalModels& operator=(const LocalModels&) = delete;

    // Of the cost, over how much that varies in the region.
    double noise() const { return noises_[0]; }
    double merit_at(const Vector& place) const { return merit(fits_.values(place)); }

    // The fitted point with the least merit, once its noise is smoothed away.
    struct Best {
        Index point;
        double gain;   // on the centre
        double ratio;  // of that to the gain which the other points predict
        bool is_fresh;
        bool restores;  // the centre misses a constraint
    };
    Best best() const;

    // The best allowed place within a ball. It keeps `caution` times the models' error from each
    // limit, and stays clear of where calls fail.
    BallProgram::Solution step(const Vector& from, double radius, double caution,
                               Random& random) const;
    void learn_multipliers(const BallProgram::Solution& step);
    // The sizes of the Lagrangian's curvatures in its first coordinates, with their errors added.
    Spectrum bends(const BallProgram::Solution& step, Index coordinates) const;

  private:
    double merit(const Vector& values) const { return program_.merit(values, multipliers_); }
    void keep_from_failures(BallProgram& program) const;
    BallProgram::Solution careful_step(BallProgram program, double caution, Random& random) const;

    const Neighbourhood& near_;
    Memory& memory_;
    std::vector<std::size_t>
        outputs_;  // those that are modelled: the cost, and constraints in reach
    OutputFits fits_;
    Vector noises_, multipliers_;
    BallProgram program_;
};

}  // namespace mscso
