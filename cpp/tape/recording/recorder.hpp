#pragma once

#include "tape/tape.hpp"

namespace mscso {

// Takes down what a function does at one point, and computes each cell as it goes. Cell 0 is the
// constant 0, and the point follows it. What comes from constants alone is a constant.
//
// It throws std::length_error past its limits, and std::domain_error if the point fails a test.
class TapeRecorder {
  public:
    // Tracing so many takes about a second, and 200 MB.
    static constexpr std::size_t kMostInstructions = 250'000, kMostCells = 25'000'000;

    struct Cells {
        const std::int64_t* cells;
        std::size_t count;
    };
    // Of an operation on whole arrays; see Instruction.
    struct Shape {
        std::size_t count, length, rows;
    };

    TapeRecorder(const double* point, std::size_t dim, ArgSort numpy_argsort);

    // Each returns the first of its adjacent new cells.
    Cell constants(const double* numbers, std::size_t count);
    // An operand may be a single cell for all elements. With `must_be_finite`, any other result
    // sends a point to Python.
    Cell apply(std::size_t operation, Cells a, Cells b, bool must_be_finite);
    Cell apply_to_arrays(std::size_t operation, Cells a, Cells b, Shape shape, bool must_be_finite);
    // Combines each cell with a constant, unless all of those are the operation's `identity`.
    void apply_in_place(const char* operation, std::vector<std::int64_t>& cells,
                        const std::vector<double>& numbers, double identity);

    // The tape serves only those points where this cell has its present value.
    void guard(Cell cell);
    // A point goes to Python unless these are at most so large.
    void require_within(Cells cells, double bound);

    double value(std::int64_t cell) const { return values_[valid(cell)]; }
    bool is_constant(std::int64_t cell) const { return owners_[valid(cell)] == kConstant; }
    // Empty within its limits.
    const std::string& exceeded_limit() const { return exceeded_limit_; }
    bool has_left_domain() const { return has_left_domain_; }
    // The largest term of a sum that came out smaller. It sets the size of rounding errors.
    double largest_cancelled() const;

    // For the columns of an outcome from this one on.
    Tape::Output output(std::size_t column, Cells cells) {
        return {column, cells.count, operand(cells, true)};
    }
    Tape finish(std::vector<Tape::Output> outputs, std::size_t first_constraint) const;

  private:
    static constexpr std::uint32_t kConstant = std::numeric_limits<std::uint32_t>::max();

    // The C library is ten times as slow as vectors. So where a last bit decides only by chance, it
    // computes no more than this many elements.
    static constexpr Cell kFew = 16;

    // An instruction whose cells are those of the recorder. The first one stands for the point.
    struct Record {
        Instruction instruction;
        const Operation* operation = nullptr;  // null for a gather or a test
        Cell a_count = 0, b_count = 0;
        bool must_be_finite = false, is_test = false;
        std::vector<Segment> segments{};
    };
    class Assembler;

    Cell valid(std::int64_t cell) const;
    double largest_in(Cell first, Cell count) const;
    Operand operand(Cells cells, bool may_repeat);
    Cell allot(std::size_t count, std::uint32_t owner);
    Cell add(Record record);
    void test(Kernel kernel, Cells cells, double bound, Exit exit);

    std::vector<double> values_;         // by cell, and some spare ones
    std::vector<std::uint32_t> owners_;  // by cell: the record that fills it
    std::vector<Record> records_;
    ArgSort numpy_argsort_;
    Exit guard_count_ = 0;
    bool has_left_domain_ = false;
    std::string exceeded_limit_;
};

}  // namespace mscso
