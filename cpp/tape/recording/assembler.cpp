// From a recording to a tape: it drops what nothing needs, and reuses cells once they are dead.
#include <map>

#include "tape/recording/recorder.hpp"

namespace mscso {

class TapeRecorder::Assembler {
  public:
    explicit Assembler(const TapeRecorder& recorder)
        : recorder_(recorder), needs_(recorder.records_.size()) {}

    Tape assemble(std::vector<Tape::Output> outputs, std::size_t first_constraint) {
        const std::vector<Record>& records = recorder_.records_;
        for (const Tape::Output& output : outputs)
            need(output.cells, records.size(), output.column >= first_constraint ? kFew : 0);
        for (std::size_t r = records.size() - 1; r > 0; --r) pass_needs_back(r);

        tape_.dim = records[0].instruction.count;
        tape_.guard_count = recorder_.guard_count_;
        tape_.numpy_argsort = recorder_.numpy_argsort_;
        tape_.cell_count = Rows::padded(tape_.dim);
        tape_.elements = tape_.dim;
        for (std::size_t r = 1; r < records.size(); ++r) {
            if (is_live(r)) emit(r);
        }
        for (Tape::Output& output : outputs) output.cells = placed(output.cells, output.count);
        tape_.outputs = std::move(outputs);
        tape_.cell_count += Tape::kSpareCells;
        tape_.constants.resize(tape_.constants.size() + Tape::kSpareCells);
        return std::move(tape_);
    }

  private:
    static constexpr Cell kAll = kMostCells;

    // What later instructions ask of one.
    struct Needs {
        std::size_t last_reader = 0;
        Cell exact_up_to = 0;          // elements
        bool is_tested_later = false;  // a number that is not finite would show there
        Cell place = 0;                // of its results in a frame
    };

    // An array starts a cache line, as a vector that lies across two is slow.
    static std::size_t on_a_line(std::size_t place) {
        constexpr std::size_t kLine = Tape::kAlignment / sizeof(double);
        return (place + kLine - 1) / kLine * kLine;
    }

    bool is_live(std::size_t r) const {
        const Record& record = recorder_.records_[r];
        return needs_[r].last_reader > 0 || record.is_test || record.must_be_finite;
    }

    void need(const Operand& operand, std::size_t reader, Cell exact_up_to) {
        if (operand.is_constant) return;
        Needs& needs = needs_[recorder_.owners_[operand.first]];
        needs.last_reader = std::max(needs.last_reader, reader);
        needs.exact_up_to = std::max(needs.exact_up_to, exact_up_to);
    }

    void pass_needs_back(std::size_t r) {
        if (!is_live(r)) return;
        using Kind = Operation::Kind;
        const Record& record = recorder_.records_[r];
        const Kind kind = record.operation != nullptr ? record.operation->kind : Kind::kOther;
        const Cell exact = std::max(needs_[r].exact_up_to, kind == Kind::kRounding   ? kAll
                                                           : kind == Kind::kOrdering ? kFew
                                                                                     : 0);
        const Operand& a = record.instruction.a;
        need(a, r, exact);
        need(record.instruction.b, r, exact);
        for (const Segment& each : record.segments) need(each.cells, r, exact);
        if ((kind == Kind::kPropagating || kind == Kind::kSum) && !a.is_constant &&
            (record.must_be_finite || needs_[r].is_tested_later)) {
            const std::size_t source = recorder_.owners_[a.first];
            needs_[source].is_tested_later |=
                recorder_.records_[source].instruction.count == record.a_count;
        }
    }

    Operand placed(Operand operand, std::size_t count) {
        if (operand.is_constant) {
            if (operand.is_repeated) count = 1;
            const auto [known, is_new] = constant_places_.try_emplace({operand.first, count}, 0);
            if (is_new) {
                auto& constants = tape_.constants;
                if (count > 1) constants.resize(on_a_line(constants.size()));
                known->second = static_cast<Cell>(constants.size());
                const double* numbers = &recorder_.values_[operand.first];
                constants.insert(constants.end(), numbers, numbers + count);
            }
            operand.first = known->second;
        } else {
            const std::size_t owner = recorder_.owners_[operand.first];
            operand.first += needs_[owner].place - recorder_.records_[owner].instruction.result;
        }
        return operand;
    }

    Cell take_cells(Cell count) {
        std::vector<Cell>& vacant = vacant_[count];
        if (vacant.empty()) {
            if (count > 1) tape_.cell_count = on_a_line(tape_.cell_count);
            vacant.push_back(static_cast<Cell>(tape_.cell_count));
            tape_.cell_count += count == 1 ? 1 : count + Tape::kSpareCells;
        }
        const Cell first = vacant.back();
        vacant.pop_back();
        return first;
    }

    void free_if_dead(std::size_t owner, std::size_t now) {
        if (owner == kConstant || owner == 0 || needs_[owner].last_reader > now) return;
        vacant_[recorder_.records_[owner].instruction.count].push_back(needs_[owner].place);
        needs_[owner].last_reader = kConstant;  // so that it is not freed again
    }

    void free_operands(std::size_t r) {
        const Record& record = recorder_.records_[r];
        free_if_dead(recorder_.owners_[record.instruction.b.first], r);
        free_if_dead(recorder_.owners_[record.instruction.a.first], r);
        for (const Segment& each : record.segments)
            free_if_dead(recorder_.owners_[each.cells.first], r);
    }

    // An elementwise instruction reads a cell before it writes it, unless that cell is repeated.
    static bool reads_each_cell_once(const Record& record) {
        const Instruction& made = record.instruction;
        const auto is_safe = [&](Operand read) {
            return read.is_constant || !read.is_repeated || made.count == 1;
        };
        return record.operation != nullptr && made.length == 0 && is_safe(made.a) &&
               is_safe(made.b);
    }

    void emit(std::size_t r) {
        const Record& record = recorder_.records_[r];
        Instruction made = record.instruction;
        made.a = placed(made.a, record.a_count);
        made.b = placed(made.b, record.b_count);
        if (const Operation* operation = record.operation)
            made.kernel = made.count <= needs_[r].exact_up_to ? operation->exact : operation->quick;
        if (!record.segments.empty()) {
            std::vector<Segment>& segments = tape_.segments.emplace_back(record.segments);
            for (Segment& each : segments) each.cells = placed(each.cells, each.count);
            made.segments = segments.data();
            tape_.segment_count += segments.size();
        }
        // Its results may take the place of an operand that dies here, which is still in the cache.
        if (reads_each_cell_once(record)) free_operands(r);
        if (!record.is_test) made.result = needs_[r].place = take_cells(made.count);
        tape_.instructions.push_back(made);
        tape_.elements += made.rows > 0 ? std::size_t{made.count} * made.length
                                        : std::max(made.count, record.a_count);
        if (record.must_be_finite && !needs_[r].is_tested_later) {
            tape_.instructions.push_back({mscso::require_within,
                                          0,
                                          made.count,
                                          {made.result, false, false},
                                          {},
                                          0,
                                          0,
                                          kOutOfRange,
                                          std::numeric_limits<double>::max()});
        }
        free_operands(r);
        if (!record.is_test) free_if_dead(r, r);
    }

    const TapeRecorder& recorder_;
    std::vector<Needs> needs_;                                      // by record
    std::map<Cell, std::vector<Cell>> vacant_;                      // by their count
    std::map<std::pair<Cell, std::size_t>, Cell> constant_places_;  // by first cell and count
    Tape tape_;
};

Tape TapeRecorder::finish(std::vector<Tape::Output> outputs, std::size_t first_constraint) const {
    return Assembler(*this).assemble(std::move(outputs), first_constraint);
}

}  // namespace mscso
