#include "core/state.hpp"

#include <stdexcept>

namespace mscso {

void StateFields::require(bool valid, const std::string& name) const {
    if (loading() && !valid) {
        throw std::invalid_argument("the field '" + prefix_ + name + "' is missing or invalid");
    }
}

std::size_t StateFields::length(const std::string& name) const {
    const auto reals = state_.reals.find(prefix_ + name);
    const auto words = state_.words.find(prefix_ + name);
    if (reals != state_.reals.end()) return reals->second.size();
    return words != state_.words.end() ? words->second.size() : 0;
}

void StateFields::list(const std::string& name, std::vector<double>& values) {
    if (loading()) {
        require(state_.reals.count(prefix_ + name) != 0, name);
        values = state_.reals[prefix_ + name];
    } else {
        state_.reals[prefix_ + name] = values;
    }
}

void StateFields::field(const std::string& name, std::vector<double>& values) {
    const std::size_t count = values.size();
    list(name, values);
    require(values.size() == count, name);
}

void StateFields::field(const std::string& name, std::vector<std::uint64_t>& values) {
    std::vector<std::uint64_t>& stored = state_.words[prefix_ + name];
    if (loading()) {
        require(stored.size() == values.size(), name);
        values = stored;
    } else {
        stored = values;
    }
}

void StateFields::field(const std::string& name, double* values, std::size_t count) {
    std::vector<double> copy(values, values + count);
    field(name, copy);
    std::copy(copy.begin(), copy.end(), values);
}

void StateFields::indices(const std::string& name, std::vector<std::size_t>& values,
                          std::size_t most) {
    std::vector<std::uint64_t> copy(values.begin(), values.end());
    field(name, copy);
    for (std::size_t i = 0; i < copy.size(); ++i) {
        require(copy[i] <= most, name);
        values[i] = static_cast<std::size_t>(copy[i]);
    }
}

// `visit(f)` calls f on each number, always in the same order.
template <class Number, class Visit>
void StateFields::flattened(const std::string& name, Visit visit) {
    std::vector<Number> numbers;
    visit([&](Number number) { numbers.push_back(number); });
    if (!numbers.empty()) field(name, numbers);
    std::size_t next = 0;
    visit([&](Number& number) { number = numbers[next++]; });
}

void StateFields::field(const std::string& name, Rows& rows) {
    flattened<double>(name, [&](auto each) {
        for (std::size_t i = 0; i < rows.size(); ++i) std::for_each_n(rows[i], rows.dim(), each);
    });
}

void StateFields::field(const std::string& name, std::vector<Score>& scores) {
    flattened<double>(name, [&](auto each) {
        for (Score& s : scores) {
            for (double* part : {&s.excess, &s.cost, &s.value, &s.violation, &s.mismatch}) {
                each(*part);
            }
        }
    });
    for (const Score& s : scores) require(!std::isnan(s.excess) && !std::isnan(s.cost), name);
}

void StateFields::field(const std::string& name, Score& score) {
    std::vector<Score> one{score};
    field(name, one);
    score = one[0];
}

void StateFields::field(const std::string& name, Random& random) {
    std::vector<std::uint64_t> state{random.a, random.b, random.c, random.counter};
    field(name, state);
    random = {{state[0], state[1], state[2], state[3]}};
}

void StateFields::field(const std::string& name, std::vector<Stream>& streams) {
    flattened<std::uint64_t>(name, [&](auto each) {
        for (Stream& stream : streams) {
            Random& r = stream.scalar;
            for (std::uint64_t* word : {&r.a, &r.b, &r.c, &r.counter, &stream.counter}) each(*word);
            std::for_each(stream.lanes.begin(), stream.lanes.end(), each);
        }
    });
}

}  // namespace mscso
