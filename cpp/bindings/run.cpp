// A run, and the loop that takes it forward.
#include "bindings/calls/ask_tell.hpp"
#include "bindings/calls/jit.hpp"

namespace mscso::bindings {
namespace {

std::unique_ptr<Run> make_run(const Method& method, std::shared_ptr<Box> box,
                              std::shared_ptr<OutputLayout> layout, std::size_t agents,
                              Options options, const Limits& limits, double expected_evaluations,
                              Judge::Rules rules, const Key& key, std::size_t batch_size,
                              std::size_t front_size) {
    require(agents >= method.min_agents && batch_size > 0, "too few agents");
    for (const Option& each : method.options) options.try_emplace(each.name, each.fallback);
    return std::make_unique<Run>(method, std::move(box), std::move(layout),
                                 Settings{agents, std::move(options), limits, expected_evaluations,
                                          std::move(rules), seeded(key), batch_size, front_size});
}

py::tuple population(Run& run) {
    const Population agents = run.population();
    Array values(static_cast<py::ssize_t>(agents.size));
    for (std::size_t i = 0; i < agents.size; ++i) {
        values.mutable_data()[i] = run.judge().sign() * agents.scores[i].value;
    }
    const double* const* rows = agents.points.data();
    return py::make_tuple(new_table({rows, rows + agents.size}, run.box().dim(), true), values);
}

// The front that the run would report, if these were all its trials.
Trials front_among(const Run& run, const std::vector<const Trials*>& parts) {
    NonDominated front(run.settings().front_size, run.box().dim());
    for (const Trials* trials : parts) {
        std::vector<Score> scores(trials->size());
        run.judge().score(*trials, scores.data());
        front.conform(trials->outputs());
        front.offer(*trials, scores.data(), run.judge());
    }
    return front.chosen(Trials(run.box().dim()), nullptr, run.judge());
}

// The evaluations, the values and whether they are feasible. It ends at the present best.
py::tuple history(Run& run) {
    const Ledger& ledger = run.ledger();
    History copy = ledger.history;
    copy.record(ledger.standing(run.evaluations(), run.judge()));
    const auto count = static_cast<py::ssize_t>(copy.entries().size() / History::kWidth);
    py::array_t<std::int64_t> evaluations(count);
    Array values(count);
    py::array_t<bool> feasible(count);
    const double* entry = copy.entries().data();
    for (py::ssize_t k = 0; k < count; ++k, entry += History::kWidth) {
        evaluations.mutable_data()[k] = static_cast<std::int64_t>(entry[0]);
        values.mutable_data()[k] = entry[1];
        feasible.mutable_data()[k] = entry[2] == 1;
    }
    return py::make_tuple(evaluations, values, feasible);
}

template <class Persist>
py::dict save(Persist persist) {
    State state;
    persist(StateFields{state, StateFields::Mode::kSave});
    py::dict arrays;
    for (const auto& [name, reals] : state.reals) arrays[py::str(name)] = to_array(reals);
    for (const auto& [name, words] : state.words) arrays[py::str(name)] = to_array(words);
    return arrays;
}

State to_state(const py::dict& arrays) {
    using Words = ArrayOf<std::uint64_t>;
    State state;
    for (const auto& [name, value] : arrays) {
        if (value.cast<py::array>().dtype().kind() == 'f') {
            state.reals[name.cast<std::string>()] = to_vector(value.cast<Array>());
        } else {
            const auto words = value.cast<Words>();
            state.words[name.cast<std::string>()].assign(words.data(), words.data() + words.size());
        }
    }
    return state;
}

Trials& fitting(const Run& run, Trials& trials) {
    require(trials.dim() == run.box().dim(), "wrong shape of points");
    return trials;
}

struct HostedLoop {
    HostedLoop(Run& run, Evaluator& its_evaluator, int threads, bool fixed)
        : evaluator(its_evaluator), loop(run, evaluator.native(), evaluator, threads, fixed) {}
    HostedLoop(Run& run, Jit& jit, int threads, bool fixed)
        : evaluator(jit.evaluator()),
          loop(run, evaluator.native(), evaluator, threads, fixed, &jit) {}

    // An exception from a signal handler ends the run and is then raised.
    void advance(double seconds, bool one_iteration) {
        loop.advance(seconds, one_iteration);
        evaluator.raise_if_interrupted();
    }

    Evaluator& evaluator;
    Loop loop;
};

std::int64_t whole(double count) { return static_cast<std::int64_t>(count); }

void bind_finish(py::module_& module) {
    py::class_<Estimate>(module, "Estimate", py::module_local())
        .def_readonly("point", &Estimate::point)
        .def_readonly("constraints", &Estimate::constraints)
        .def_readonly("value", &Estimate::value)
        .def_readonly("standard_error", &Estimate::standard_error)
        .def_readonly("successes", &Estimate::successes)
        .def_readonly("failures", &Estimate::failures)
        .def_readonly("moved", &Estimate::moved)
        .def_readonly("last_id", &Estimate::last_id);

    py::class_<Finish>(module, "Finish", py::module_local())
        .def(py::init<Run&, const Limits&, std::optional<double>>(), py::keep_alive<1, 2>())
        .def("hand_out", &Finish::hand_out)
        .def("record",
             [](Finish& finish, Trials& trials, std::size_t row) {
                 require(row < trials.size(), "no such row");
                 finish.record(trials, row);
             })
        .def("restore",
             [](Finish& finish, Trials& one) {
                 require(one.size() == 1, "one trial at a time");
                 return finish.restore(one);
             })
        .def_property_readonly("is_over", &Finish::is_over)
        .def("estimate", &Finish::estimate)
        .def("save",
             [](Finish& finish) {
                 return save([&](const StateFields& all) { finish.persist(all.part("finish")); });
             })
        .def("load", [](Finish& finish, const py::dict& arrays) {
            State state = to_state(arrays);
            finish.persist({state, StateFields::Mode::kLoad, "finish."});
        });
}

// `self` of the two functions below, which Python calls directly: the AskTell and its owner.
py::object bound_to(PyMethodDef& definition, const py::object& owner) {
    const auto address = reinterpret_cast<std::uintptr_t>(owner.cast<AskTell*>());
    return owned(PyCFunction_New(&definition, py::make_tuple(address, owner).ptr()));
}

AskTell& unbound(PyObject* self) {
    return *static_cast<AskTell*>(PyLong_AsVoidPtr(PyTuple_GET_ITEM(self, 0)));
}

PyObject* propose(PyObject* self, PyObject* count) {
    return for_python([&] { return unbound(self).propose(py::handle(count).cast<std::size_t>()); });
}

PyObject* record(PyObject* self, PyObject* const* arguments, Py_ssize_t count) {
    return for_python([&] {
        require(count == 2, "it takes an id and an outcome");
        return py::bool_(unbound(self).record(arguments[0], arguments[1]));
    });
}

void bind_ask_tell(py::module_& module) {
    static PyMethodDef proposing{"propose", propose, METH_O, nullptr};
    static PyMethodDef recording{
        "record", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(record)),
        METH_FASTCALL, nullptr};
    py::class_<AskTell>(module, "AskTell", py::module_local())
        .def(py::init<Run&, Evaluator&, std::shared_ptr<Params>, py::object, py::object>(),
             py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
        .def("ask", &AskTell::ask)
        .def("tell", &AskTell::tell)
        .def("record_at", [](AskTell& run, const py::handle& id, const py::handle& outcome,
                             const Array& point) { return run.record(id, outcome, &point); })
        .def("follow", &AskTell::follow, py::keep_alive<1, 2>())
        .def("log_to", &AskTell::log_to, py::keep_alive<1, 2>())
        .def("asked", &AskTell::asked)
        .def_property_readonly("propose",
                               [](const py::object& self) { return bound_to(proposing, self); })
        .def("pending", &AskTell::pending)
        .def_property_readonly("record",
                               [](const py::object& self) { return bound_to(recording, self); });
}

}  // namespace

void bind_run(py::module_& module) {
    py::enum_<Status>(module, "Status", py::module_local())
        .value("ITERATIONS", Status::kIterations)
        .value("EVALUATIONS", Status::kEvaluations)
        .value("TIME", Status::kTime)
        .value("TARGET", Status::kTarget)
        .value("PATIENCE", Status::kPatience)
        .value("CALLBACK", Status::kCallback)
        .value("INTERRUPTED", Status::kInterrupted)
        .value("RUNNING", Status::kRunning)
        .value("ERROR", Status::kError)
        .value("EXHAUSTED", Status::kExhausted);
    py::class_<Limits>(module, "Limits", py::module_local())
        .def(py::init<double, double, double, double, double, bool>());

    py::class_<Run>(module, "Run", py::module_local())
        .def(py::init(&make_run))
        .def("place",
             [](Run& run, Trials& points, Trials& positions, bool has_start) {
                 require(points.size() == positions.size(), "wrong number of positions");
                 run.place(fitting(run, points), &fitting(run, positions), has_start);
             })
        .def("learn", [](Run& run, Trials& earlier,
                         std::size_t reserved) { run.learn(fitting(run, earlier), reserved); })
        .def("hand_out",
             [](Run& run, std::size_t count) {
                 Trials given(run.box().dim());
                 run.hand_out(count, given);
                 return given;
             })
        .def("rank", [](Run& run, Trials& earlier) { return run.rank(fitting(run, earlier)); })
        .def("add",
             [](Run& run, const Array& point) {
                 Trials one(run.box().dim());
                 require(size_of(point) == one.dim(), "wrong shape of point");
                 one.append(point.data(), run.add(point.data()));
                 return one;
             })
        .def("outstanding", [](const Run& run) { return run.outstanding(); })
        .def("record",
             [](Run& run, Trials& trials, std::size_t row) {
                 require(row < trials.size(), "no such row");
                 run.record(trials, {row, row + 1});
             })
        .def("restore",
             [](Run& run, Trials& one) {
                 require(fitting(run, one).size() == 1, "one trial at a time");
                 run.restore(one, 0);
             })
        .def("take", [](Run& run, Trials& trials) { run.take(fitting(run, trials)); })
        .def("point_out",
             [](const Run& run, std::uint64_t id) -> std::optional<Array> {
                 const double* point = run.point_out(id);
                 return point != nullptr ? std::optional(to_array(point, run.box().dim()))
                                         : std::nullopt;
             })
        .def("conform", &Run::conform)
        .def("settle", &Run::settle)
        .def("forgo_excerpt", &Run::forgo_excerpt)
        .def("stop", &Run::stop)
        .def("reschedule", &Run::reschedule)
        .def("mark", &Run::mark)
        .def("population", &population)
        .def("front", &Run::front)
        .def("front_among", &front_among)
        .def("excerpt", &Run::excerpt, py::return_value_policy::reference_internal)
        .def("recent",
             [](const Run& run) { return run.table().rows().select(run.table().recent()); })
        .def("history", &history)
        .def("save",
             [](Run& run) { return save([&](const StateFields& all) { run.persist(all); }); })
        .def("load",
             [](Run& run, const py::dict& arrays, bool same_revision) {
                 State state = to_state(arrays);
                 run.persist({state, StateFields::Mode::kLoad}, same_revision);
             })
        .def_property_readonly("ledger", &Run::ledger)
        .def_property_readonly("judge", &Run::judge)
        .def_property_readonly("most_rows", &Run::most_rows)
        .def_property_readonly("done", &Run::done)
        .def_property_readonly("status", &Run::status)
        .def_property_readonly("progress", &Run::progress)
        .def_property_readonly("first_iteration", &Run::first_iteration)
        .def_property_readonly("elapsed", [](const Run& run) { return run.budget().elapsed(); })
        .def_property_readonly("nit", [](const Run& run) { return whole(run.budget().iterations); })
        .def_property_readonly("nfev", [](const Run& run) { return whole(run.evaluations()); })
        .def_property_readonly("nfail", [](const Run& run) { return whole(run.failures()); });

    py::class_<HostedLoop>(module, "Loop", py::module_local())
        .def(py::init<Run&, Evaluator&, int, bool>(), py::keep_alive<1, 2>(),
             py::keep_alive<1, 3>())
        .def(py::init<Run&, Jit&, int, bool>(), py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
        .def("advance", &HostedLoop::advance);
    bind_finish(module);
    bind_ask_tell(module);
}

}  // namespace mscso::bindings
