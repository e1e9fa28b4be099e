#pragma once

#include "bindings/arguments.hpp"
#include "core/run.hpp"

namespace mscso::bindings {

// How a trial ended, beyond its outputs.
struct Ending {
    py::object status, error;  // texts
    double seconds;
    py::object extras;  // a dict, or null
};

// Writes a row of the log for each trial. `log` is a RunLog of _records/run_log.py, which is asked
// for the place of each cell whenever a row has other columns than the one before.
class LogRows {
  public:
    LogRows(Run& run, py::object log, std::uint64_t first_number);

    std::uint64_t next_number() const { return number_; }
    void write(const Trials& trials, std::size_t row, const Ending& ending, std::uint64_t number);

  private:
    void arrange(const Trials& trials, std::size_t row, const Ending& ending, bool is_ok);
    py::object number_cell(double number) const;
    py::object variable_cell(std::size_t j, double value) const;
    py::object any_cell(py::handle value) const;

    Run& run_;
    py::object log_, to_cell_, to_line_;
    std::uint64_t number_;
    bool several_;
    char decimal_;
    std::string encoding_;
    std::vector<bool> whole_;
    std::vector<py::object> options_;  // by variable: None, or a dict from each code to its cell
    py::str blank_{""}, true_{"TRUE"}, false_{"FALSE"}, ok_{"ok"};

    // Of the last row.
    std::optional<std::size_t> version_;
    std::vector<std::size_t> constraints_;
    py::object extras_;        // their names
    std::vector<int> places_;  // of its cells in the file, or -1
    std::size_t width_ = 0;
    py::object file_;
};

}  // namespace mscso::bindings
