#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/pinned.hpp"
#include "core/rows.hpp"
#include "core/score.hpp"
#include "simd/random.hpp"

namespace mscso {

// Counts are kept in doubles too, which are exact up to here.
inline constexpr std::uint64_t kMostCount = std::uint64_t{1} << 53;

// A run's state as named arrays. The names are part of the checkpoint format.
struct State {
    std::map<std::string, std::vector<double>> reals;
    std::map<std::string, std::vector<std::uint64_t>> words;
};

// Copies fields to or from a State, so that one function lists them for both directions.
// Loading throws std::invalid_argument if a field is missing, misshapen or out of range.
class StateFields {
  public:
    enum class Mode : std::uint8_t { kSave, kLoad };

    StateFields(State& state, Mode mode, std::string prefix = "")
        : state_(state), mode_(mode), prefix_(std::move(prefix)) {}

    bool loading() const { return mode_ == Mode::kLoad; }
    StateFields part(const std::string& name) const {
        return {state_, mode_, prefix_ + name + "."};
    }

    void field(const std::string& name, double& value) { field(name, &value, 1); }
    void field(const std::string& name, double* values, std::size_t count);
    void field(const std::string& name, std::vector<double>& values);
    void field(const std::string& name, bool& flag) { bounded(name, flag, 0, 1); }
    void field(const std::string& name, Rows& rows);
    void field(const std::string& name, Score& score);
    void field(const std::string& name, std::vector<Score>& scores);
    void field(const std::string& name, Random& random);
    void field(const std::string& name, std::vector<Stream>& streams);
    // A vector whose length is itself state.
    void list(const std::string& name, std::vector<double>& values);

    template <class Integer>
    void bounded(const std::string& name, Integer& value, std::uint64_t least, std::uint64_t most) {
        std::vector<std::uint64_t> word{static_cast<std::uint64_t>(value)};
        field(name, word);
        require(least <= word[0] && word[0] <= most, name);
        value = static_cast<Integer>(word[0]);
    }
    // Integers or enumerators, whose number is itself state.
    template <class Whole>
    void whole_numbers(const std::string& name, std::vector<Whole>& values, std::uint64_t most) {
        std::vector<std::uint64_t> copy(loading() ? length(name) : values.size());
        for (std::size_t i = 0; !loading() && i < copy.size(); ++i) {
            copy[i] = static_cast<std::uint64_t>(values[i]);
        }
        field(name, copy);
        values.clear();
        for (const std::uint64_t word : copy) {
            require(word <= most, name);
            values.push_back(static_cast<Whole>(word));
        }
    }
    // How many numbers a stored field has.
    std::size_t length(const std::string& name) const;
    // False if a stored state lacks this field, as one from before the field was added does.
    bool has(const std::string& name) const { return !loading() || length(name) > 0; }
    void indices(const std::string& name, std::vector<std::size_t>& values, std::size_t most);

    void require(bool valid, const std::string& name) const;

  private:
    void field(const std::string& name, std::vector<std::uint64_t>& values);
    template <class Number, class Visit>
    void flattened(const std::string& name, Visit visit);

    State& state_;
    Mode mode_;
    std::string prefix_;
};

}  // namespace mscso
