#include "bindings/calls/ask_tell.hpp"

namespace mscso::bindings {

AskTell::AskTell(Run& run, Evaluator& evaluator, std::shared_ptr<Params> params,
                 py::object trial_class, py::object to_result)
    : run_(run),
      evaluator_(evaluator),
      params_(std::move(params)),
      trial_class_(std::move(trial_class), {"id", "x", "params"}),
      to_result_(std::move(to_result)),
      given_(run.box().dim()) {}

// Trials that fail a guard are recorded here, and never shown.
void AskTell::hand_out(std::size_t count) {
    if (finish_ != nullptr) {
        given_ = finish_->hand_out(count > 0 ? count : kMostCount);
    } else {
        run_.hand_out(count, given_);
    }
    if (!evaluator_.layout().has_guards()) return;
    evaluator_.evaluate(given_, true);
    given_.conform(evaluator_.layout().outputs());
    Trials refused(given_.dim(), given_.outputs());
    for (std::size_t row = 0; row < given_.size(); ++row) {
        if (!evaluator_.layout().admits(given_.constraints(row))) refused.append(given_, row);
    }
    write_rows(refused, {0, refused.size()}, "withheld");
    take(refused);
}

void AskTell::take(Trials& trials) {
    if (finish_ == nullptr) return run_.record(trials, {0, trials.size()});
    for (std::size_t row = 0; row < trials.size(); ++row) finish_->record(trials, row);
}

// The time that the user has taken is unknown.
void AskTell::write_rows(const Trials& trials, Span rows, const char* status) {
    for (std::size_t row = rows.first; log_ != nullptr && row < rows.last; ++row) {
        const char* usual = trials.states()[row] == TrialState::kFailed ? "error" : "ok";
        const py::str said(status != nullptr ? status : usual);
        log_->write(trials, row, {said, py::str(), kNaN, evaluator_.extras_of(trials.id(row))},
                    log_->next_number());
    }
}

py::object AskTell::ask() {
    if ((evaluator_.layout().has_guards() || finish_ != nullptr) && asked_ == 0) {
        do hand_out(0);
        while (given_.size() > 0 && run_.outstanding().size() == 0);
    }
    run_.send_out_batch();
    const Trials out = run_.outstanding(true);
    asked_ = out.size();
    return points_of(out);
}

void AskTell::tell(const Array& values, const std::optional<Array>& below,
                   const std::optional<Array>& equal) {
    Trials trials = run_.outstanding(!evaluator_.has_calls());
    if (has_functions()) evaluator_.evaluate(trials, true);
    evaluator_.tell(trials, values, below, equal);
    write_rows(trials, {0, trials.size()});
    take(trials);
    asked_ = 0;
}

py::object AskTell::to_python(const Trials& trials, std::size_t row) const {
    const py::int_ id(trials.id(row));
    const py::object x = new_point(trials.point(row), trials.dim());
    const py::object params = params_ ? py::object((*params_)(trials.point(row))) : py::none();
    const std::array<PyObject*, 3> fields{id.ptr(), x.ptr(), params.ptr()};
    return trial_class_.make(fields.data());
}

py::list AskTell::propose(std::size_t count) {
    const bool has_guards = evaluator_.layout().has_guards();
    py::list proposed;
    asked_ = 0;
    do {
        hand_out(count - proposed.size());
        for (std::size_t row = 0; row < given_.size(); ++row) {
            if (!has_guards || run_.point_out(given_.id(row)) != nullptr)
                proposed.append(to_python(given_, row));
        }
    } while (given_.size() > 0 && proposed.size() < count);
    return proposed;
}

py::list AskTell::pending() const {
    const Trials out = run_.outstanding();
    py::list listed;
    for (std::size_t row = 0; row < out.size(); ++row) listed.append(to_python(out, row));
    return listed;
}

bool AskTell::record(py::handle id, py::handle outcome, const Array* moved_to) {
    int overflow = 0;
    const long long number =
        PyLong_CheckExact(id.ptr()) ? PyLong_AsLongLongAndOverflow(id.ptr(), &overflow) : -1;
    const double* point = number < 0 ? nullptr : run_.point_out(static_cast<std::uint64_t>(number));
    if (point == nullptr) return false;
    // Its outcome goes straight into the open batch, unless a function could fail halfway.
    const auto own = static_cast<std::uint64_t>(number);
    const bool in_place =
        !has_functions() && moved_to == nullptr && run_.table().pending.count(own) == 0;
    if (moved_to != nullptr) {
        require(size_of(*moved_to) == given_.dim(), "wrong shape of point");
        point = moved_to->data();
    }
    Trials& trials = in_place ? run_.batch() : given_;
    const std::size_t row = in_place ? own - run_.first_open_id() : 0;
    if (!in_place) {
        given_.clear();
        given_.append(point, own);
    }
    trials.conform(evaluator_.layout().outputs());
    if (outcome.is_none()) {
        trials.fail(row);
    } else {
        const bool several = run_.settings().front_size > 0;
        if (!reply_.returned.read(outcome, several)) {
            const py::object usual =
                call(to_result_, outcome, py::make_tuple(new_point(point, given_.dim())));
            require(reply_.returned.read(usual, several), "the outcome is unreadable");
        }
        if (has_functions()) evaluator_.evaluate(given_, true);
        evaluator_.enter(trials, row, reply_);
    }
    asked_ = 0;
    if (moved_to != nullptr) run_.move(own, point);
    write_rows(trials, {row, row + 1});
    in_place ? run_.settle() : take(given_);
    if (finish_ == nullptr && evaluator_.extras.size() > most_extras_) {
        evaluator_.drop_old_extras(run_);
        most_extras_ = 2 * evaluator_.extras.size() + 16;
    }
    return true;
}

}  // namespace mscso::bindings
