#pragma once

#include "bindings/calls/arguments.hpp"
#include "core/run.hpp"

namespace mscso::bindings {

// How a trial ended, beyond its outputs.
struct Ending {
    py::object status, error;  // texts
    double seconds;
    py::object extras;  // a dict, or null
};

// Writes a row of the log for each trial. `log` is a RunLog of _records/run_log.py, which is asked
// for the place of each cell whenever a row has other columns than the one before. It also
// gets every row's cells, and is asked now and then to make sure that the file has them.
class LogRows {
  public:
    LogRows(Run& run, py::object log);

    std::uint64_t next_number() const { return number_; }
    // Has the file mended if it is not as the run has left it.
    void look_after();
    void write(const Trials& trials, std::size_t row, const Ending& ending, std::uint64_t number);

  private:
    void arrange(const Trials& trials, std::size_t row, const Ending& ending, bool is_ok);
    void append(const py::list& cells);
    py::object number_cell(double number) const;
    py::object variable_cell(std::size_t j, double value) const;
    py::object any_cell(py::handle value) const;

    Run& run_;
    py::object log_, remember_;
    std::uint64_t number_;
    std::size_t written_ = 0;  // bytes, since the last look
    double next_look_ = 0;
    bool several_;
    std::vector<bool> whole_;
    py::str blank_{""}, true_{"TRUE"}, false_{"FALSE"}, ok_{"ok"};

    // Of the last row.
    std::optional<std::size_t> version_;
    std::vector<std::size_t> constraints_;
    py::object extras_;        // their names
    std::vector<int> places_;  // of its cells in the file, or -1
    std::size_t width_ = 0;
    py::object header_, file_;  // the latter is None while the file cannot be written
    py::object to_cell_, to_line_;
    std::vector<py::object> options_;  // by variable: None, or a dict from each code to its cell
    std::string encoding_;
    char decimal_ = '.';
};

}  // namespace mscso::bindings
