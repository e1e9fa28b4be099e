#include "tape/recording/recorder.hpp"

#include <numeric>
#include <stdexcept>

namespace mscso {

TapeRecorder::TapeRecorder(const double* point, std::size_t dim, ArgSort numpy_argsort)
    : records_(1), numpy_argsort_(numpy_argsort) {
    allot(1, kConstant);
    Instruction& input = records_[0].instruction;
    input.result = allot(dim, 0);
    input.count = static_cast<Cell>(dim);
    std::copy_n(point, dim, &values_[input.result]);
}

Cell TapeRecorder::valid(std::int64_t cell) const {
    if (static_cast<std::uint64_t>(cell) >= owners_.size()) throw std::out_of_range("no such cell");
    return static_cast<Cell>(cell);
}

Cell TapeRecorder::allot(std::size_t count, std::uint32_t owner) {
    const std::size_t first = owners_.size();
    if (first + count > kMostCells)
        throw std::length_error(exceeded_limit_ =
                                    "works on more than 25,000,000 numbers in a call");
    owners_.resize(first + count, owner);
    values_.resize(first + count + Tape::kSpareCells);
    return static_cast<Cell>(first);
}

Cell TapeRecorder::constants(const double* numbers, std::size_t count) {
    const Cell first = allot(count, kConstant);
    std::copy_n(numbers, count, &values_[first]);
    return first;
}

// Cells that are not adjacent, or come from several instructions, are gathered first.
Operand TapeRecorder::operand(Cells given, bool may_repeat) {
    if (given.count == 0) throw std::invalid_argument("an operand is empty");
    std::vector<Segment> segments;
    for (std::size_t i = 0; i < given.count;) {
        const Cell first = valid(given.cells[i]);
        const bool is_repeated = i + 1 == given.count || given.cells[i + 1] == first;
        Cell count = 1;
        for (++i; i < given.count && given.cells[i] == first + (is_repeated ? 0 : count) &&
                  owners_[valid(given.cells[i])] == owners_[first];
             ++i)
            ++count;
        const Operand cells{first, is_constant(first), is_repeated};
        if (count == given.count && (!is_repeated || may_repeat || count == 1)) return cells;
        segments.push_back({cells, count});
    }
    Record record{
        {gather, 0, static_cast<Cell>(given.count), {}, {}, static_cast<Cell>(segments.size())}};
    record.segments = std::move(segments);
    const Cell gathered = add(std::move(record));
    return {gathered, is_constant(gathered), false};
}

Cell TapeRecorder::add(Record record) {
    if (records_.size() > kMostInstructions)
        throw std::length_error(exceeded_limit_ = "takes more than 250,000 operations in a call");
    Instruction& instruction = record.instruction;
    const bool is_constant = instruction.a.is_constant && instruction.b.is_constant &&
                             std::all_of(record.segments.begin(), record.segments.end(),
                                         [](Segment each) { return each.cells.is_constant; });
    if (!record.is_test) {
        instruction.result =
            allot(instruction.count,
                  is_constant ? kConstant : static_cast<std::uint32_t>(records_.size()));
    }
    instruction.segments = record.segments.data();
    Exit exit = kAtTheEnd;
    Frame frame{values_.data(), values_.data(), 1, &exit, 1, numpy_argsort_};
    instruction.kernel(instruction, frame);
    const Cell result = instruction.result;
    const double* results = &values_[result];
    if (frame.has_left(0) ||
        (record.must_be_finite && !std::all_of(results, results + instruction.count,
                                               [](double v) { return std::isfinite(v); }))) {
        has_left_domain_ = true;
        throw std::domain_error("a number is out of range");
    }
    if (!is_constant) records_.push_back(std::move(record));
    return result;
}

Cell TapeRecorder::apply(std::size_t operation, Cells a, Cells b, bool must_be_finite) {
    const auto count = static_cast<Cell>(std::max(a.count, b.count));
    if (a.count != b.count && std::min(a.count, b.count) != 1)
        throw std::invalid_argument("the operands differ in size");
    const Operation& chosen = operations().at(operation);
    const Operand left = operand(a, true), right = operand(b, true);
    return add({{count <= kFew ? chosen.exact : chosen.quick, 0, count, left, right},
                &chosen,
                left.is_repeated ? 1 : count,
                right.is_repeated ? 1 : count,
                must_be_finite});
}

Cell TapeRecorder::apply_to_arrays(std::size_t operation, Cells a, Cells b, Shape shape,
                                   bool must_be_finite) {
    const Operation& chosen = operations().at(operation);
    const auto narrow = [](std::size_t count) {
        return static_cast<Cell>(std::min(count, kMostCells + 1));
    };
    return add({{chosen.exact, 0, narrow(shape.count), operand(a, false), operand(b, false),
                 narrow(shape.length), narrow(shape.rows)},
                &chosen,
                narrow(a.count),
                narrow(b.count),
                must_be_finite});
}

void TapeRecorder::apply_in_place(const char* operation, std::vector<std::int64_t>& cells,
                                  const std::vector<double>& numbers, double identity) {
    const std::size_t count = cells.size();
    if (static_cast<std::size_t>(std::count(numbers.begin(), numbers.end(), identity)) == count)
        return;
    std::vector<std::int64_t> others(count);
    std::iota(others.begin(), others.end(), constants(numbers.data(), count));
    std::size_t index = 0;
    while (operations().at(index).name != operation) ++index;
    std::iota(cells.begin(), cells.end(),
              apply(index, {cells.data(), count}, {others.data(), count}, false));
}

void TapeRecorder::test(Kernel kernel, Cells cells, double bound, Exit exit) {
    const auto count = static_cast<Cell>(cells.count);
    add({{kernel, 0, count, operand(cells, false), {}, 0, 0, exit, bound},
         nullptr,
         count,
         0,
         false,
         true});
}

void TapeRecorder::guard(Cell cell) {
    const std::int64_t only = cell;
    test(require_equal, {&only, 1}, value(cell), guard_count_++);
}

void TapeRecorder::require_within(Cells cells, double bound) {
    if (cells.count > 0) test(mscso::require_within, cells, bound, kOutOfRange);
}

double TapeRecorder::largest_in(Cell first, Cell count) const {
    double largest = 0;
    for (Cell cell = first; cell < first + count; ++cell)
        largest = std::max(largest, std::isfinite(values_[cell]) ? std::abs(values_[cell]) : 0);
    return largest;
}

double TapeRecorder::largest_cancelled() const {
    double largest = 0;
    for (const Record& record : records_) {
        if (record.operation == nullptr || record.operation->kind != Operation::Kind::kSum)
            continue;
        const Instruction& sum = record.instruction;
        const double a = largest_in(sum.a.first, record.a_count),
                     b = largest_in(sum.b.first, record.b_count);
        // Terms that add up here may cancel elsewhere, but by no more than the smaller of them.
        const bool cancels = largest_in(sum.result, sum.count) < std::max(a, b);
        largest = std::max(largest, cancels ? std::max(a, b) : std::min(a, b));
    }
    return largest;
}

}  // namespace mscso
