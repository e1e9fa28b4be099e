// A strategy whose steps are taken in Python, by the StrategyAdapter of
// python/mscso/_strategy/adapter.py. It is only called with the GIL held, and `propose`, which may
// run without, has nothing left to do.
#include "bindings/calls/arguments.hpp"
#include "core/strategy.hpp"

namespace mscso::bindings {
namespace {

// A table of scores has a row for each, with the rank in its first two columns.
constexpr std::size_t kScoreColumns = 5;

Array score_table(const Score* scores, std::size_t count) {
    Array table({count, kScoreColumns});
    double* cell = table.mutable_data();
    for (const Score* s = scores; s != scores + count; ++s) {
        for (const double part : {s->excess, s->cost, s->value, s->violation, s->mismatch}) {
            *cell++ = part;
        }
    }
    return table;
}

std::vector<Score> read_scores(const Array& table) {
    require(table.size() % kScoreColumns == 0, "wrong shape of scores");
    std::vector<Score> scores;
    for (const double* s = table.data(); s != table.data() + table.size(); s += kScoreColumns) {
        require(!std::isnan(s[0]) && !std::isnan(s[1]), "a rank is NaN");
        scores.push_back({s[0], s[1], s[2], s[3], s[4]});
    }
    return scores;
}

class PythonStrategy final : public Strategy {
  public:
    PythonStrategy(const Setup& setup, const py::object& make_adapter)
        : Strategy(setup), judge_(setup.judge), rows_(0, box_.dim()), newcomer_(box_.dim()) {
        const Key key{random_.next(), random_.next(), random_.next()};
        adapter_ = make_adapter(to_array(box_.lower(), box_.dim()),
                                to_array(box_.upper(), box_.dim()), setup.options, key);
    }

    bool start() override {
        const double* const* rows = population_.points.data();
        ask("start", new_table({rows, rows + population_.size}, box_.dim(), true),
            score_table(population_.scores.data(), population_.size));
        return false;
    }

    void plan(const Progress& progress) override {
        if (!iterating_) {
            ask("begin", py::float_(progress.now), ranking(),
                to_array(newcomer_.point(), box_.dim()), score_table(&newcomer_.score, 1));
            newcomer_.score = {};
            iterating_ = true;
        }
        const auto positions = adapter_.attr("asked").cast<Array>();
        if (rows_.size() < extent(positions, 0)) rows_ = Rows(extent(positions, 0), box_.dim());
        count_ = copy_clipped(positions, rows_);
    }

    Batch batch() const override { return {count_, count_, rows_.data()}; }
    Span propose(Span agents) override { return agents; }

    bool accept(const Score* scores) override {
        const py::object reply = ask("accept", score_table(scores, count_));
        if (reply.is_none()) return false;
        const auto [positions, table] = reply.cast<std::pair<Array, Array>>();
        const std::vector<Score> kept = read_scores(table);
        require(kept.size() == extent(positions, 0), "wrong number of scores");
        population_.size = copy_clipped(positions, population_.points);
        std::copy(kept.begin(), kept.end(), population_.scores.begin());
        iterating_ = false;
        return true;
    }

    // The adapter hears of these when its next iteration begins.
    void adopt(const double* position, const Score& score) override {
        newcomer_.offer(position, score);
    }
    void rerank(const Judge& judge) override {
        Strategy::rerank(judge);
        judge.rank(newcomer_.score);
    }

    void persist(StateFields fields) override {
        Strategy::persist(fields);
        newcomer_.persist(fields.part("newcomer"));
        fields.field("iterating", iterating_);
        fields.bounded("count", count_, 0, kMostCount);
        using Words = ArrayOf<std::uint64_t>;
        std::vector<std::uint64_t> words;
        if (!fields.loading()) {
            const auto saved = adapter_.attr("save")().cast<Words>();
            words.assign(saved.data(), saved.data() + saved.size());
        }
        fields.whole_numbers("script", words, ~std::uint64_t{0});
        if (fields.loading()) ask("load", to_array(words));
    }

  private:
    template <class... Rest>
    py::object ask(const char* name, const py::object& first, Rest&&... rest) {
        return call(adapter_.attr(name), first, py::make_tuple(std::forward<Rest>(rest)...));
    }

    // None if ranks never change.
    py::object ranking() const {
        if (!judge_.relaxed()) return py::none();
        return py::cpp_function([judge = judge_](const Array& table) {
            std::vector<Score> scores = read_scores(table);
            for (Score& score : scores) judge.rank(score);
            return score_table(scores.data(), scores.size());
        });
    }

    std::size_t copy_clipped(const Array& positions, Rows& rows) const {
        const std::size_t count = extent(positions, 0), dim = box_.dim();
        require(positions.ndim() == 2 && extent(positions, 1) == dim && count > 0 &&
                    count <= rows.size(),
                "wrong shape of positions");
        const double* cell = positions.data();
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t j = 0; j < dim; ++j) rows[i][j] = box_.clip(j, *cell++);
        }
        return count;
    }

    const Judge& judge_;
    py::object adapter_;
    Rows rows_;
    std::size_t count_ = 0;
    Leader newcomer_;  // the best position from elsewhere since the iteration began
    bool iterating_ = false;
};

}  // namespace

void bind_python_strategy(py::module_& module) {
    using Declared = std::vector<std::tuple<std::string, double, bool>>;
    module.def("python_method", [](const std::string& name, const Declared& options, int revision,
                                   const py::object& make_adapter) {
        Method method{name, "", [make_adapter](const Setup& setup) -> std::unique_ptr<Strategy> {
                          return std::make_unique<PythonStrategy>(setup, make_adapter);
                      }};
        for (const auto& [option, fallback, is_switch] : options) {
            method.options.push_back({option, fallback, -kInfinity, kInfinity, is_switch});
        }
        method.revision = revision;
        method.abilities.calls_back = true;
        return method;
    });
}

}  // namespace mscso::bindings
