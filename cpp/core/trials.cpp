#include "core/trials.hpp"

#include <numeric>

namespace mscso {

[[gnu::noinline]] void Trials::reserve(std::size_t count) {
    states_.resize(count);
    values_.resize(count, kNaN);
    objectives_.resize(count * outputs_.objectives, kNaN);
    residuals_.resize(count * outputs_.residuals, kNaN);
    constraints_.resize(count * outputs_.constraint_count(), kNaN);
}

[[gnu::noinline]] void Trials::drop_copies() {
    rows_.clear();
    ids_.clear();
    if (copies_.size() > 1) copies_.erase(copies_.begin(), copies_.end() - 1);
    unused_ = copies_.back().size();
}

[[gnu::noinline]] void Trials::forget_residuals(std::size_t row) {
    std::fill_n(residuals(row), outputs_.residuals, kNaN);
}

std::size_t Trials::append(const double* point, std::uint64_t id) {
    constexpr std::size_t kLeastBlock = 512, kMostBlock = 1 << 20;  // in coordinates
    if (unused_ == 0) {
        const std::size_t block = std::clamp(size_ * dim_, kLeastBlock, kMostBlock);
        unused_ = std::max<std::size_t>(1, block / Rows::padded(dim_));
        copies_.emplace_back(unused_, dim_);
    }
    Rows& block = copies_.back();
    const std::size_t slot = block.size() - unused_--;
    block.assign(slot, point);
    if (rows_.empty()) rows_.assign(points_, points_ + size_);
    rows_.push_back(block[slot]);
    points_ = rows_.data();

    if (size_ == 0) first_id_ = id;
    if (ids_.empty() && id != first_id_ + size_) {
        ids_.resize(size_);
        std::iota(ids_.begin(), ids_.end(), first_id_);
    }
    if (!ids_.empty()) ids_.push_back(id);
    if (size_ == states_.size()) reserve(2 * size_ + 1);
    states_[size_] = TrialState::kWaiting;
    return size_++;
}

void Trials::append(const Trials& from, std::size_t row) {
    copy_outcome(append(from.point(row), from.id(row)), from, row);
}

void Trials::move(std::size_t row, const double* point) {
    const std::size_t last = append(point, id(size_ - 1) + 1);
    rows_[row] = rows_[last];
    rows_.pop_back();
    if (!ids_.empty()) ids_.pop_back();
    --size_;
}

void Trials::overwrite(std::size_t row, const Trials& from, std::size_t its_row) {
    if (ids_.empty()) {
        ids_.resize(size_);
        std::iota(ids_.begin(), ids_.end(), first_id_);
    }
    ids_[row] = from.id(its_row);
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): an appended point is our own copy
    std::copy_n(from.point(its_row), dim_, const_cast<double*>(rows_[row]));
    copy_outcome(row, from, its_row);
}

[[gnu::noinline]] void Trials::rearrange(const Outputs& outputs) {
    constraints_ = outputs.rearrange(outputs_, constraints_.data(), states_.size(), kNaN);
    if (outputs.objectives != outputs_.objectives) {
        objectives_.assign(states_.size() * outputs.objectives, kNaN);
    }
    if (outputs.residuals != outputs_.residuals)
        residuals_.assign(states_.size() * outputs.residuals, kNaN);
    outputs_ = outputs;
}

void Trials::copy_outcome(std::size_t row, const Trials& from, std::size_t its_row) {
    values_[row] = from.values_[its_row];
    std::copy_n(from.objectives(its_row), outputs_.objectives, objectives(row));
    std::copy_n(from.constraints(its_row), outputs_.constraint_count(), constraints(row));
    if (outputs_.residuals > 0)
        std::copy_n(from.residuals(its_row), outputs_.residuals, residuals(row));
    states_[row] = from.states_[its_row];
}

void Trials::fail(std::size_t row) {
    set_value_only(row, kNaN);
    std::fill_n(constraints(row), outputs_.constraint_count(), kNaN);
    states_[row] = TrialState::kFailed;
}

void Trials::persist(StateFields fields) {
    std::vector<std::uint64_t> ids(size_);
    std::vector<double> points;
    for (std::size_t i = 0; i < size_; ++i) {
        ids[i] = id(i);
        points.insert(points.end(), point(i), point(i) + dim_);
    }
    outputs_.persist(fields.part("columns"));
    fields.whole_numbers("ids", ids, ~std::uint64_t{0});
    fields.list("points", points);
    fields.require(points.size() == ids.size() * dim_, "points");
    if (fields.loading()) {
        clear();
        states_.clear();
        objectives_.clear();
        constraints_.clear();
        residuals_.clear();
        // Before so many rows are made room for.
        fields.require(outputs_.residuals == 0 ||
                           fields.length("residuals") == ids.size() * outputs_.residuals,
                       "residuals");
        for (std::size_t i = 0; i < ids.size(); ++i) append(&points[i * dim_], ids[i]);
    }
    std::vector<TrialState> states(states_.data(), states_.data() + size_);
    fields.whole_numbers("states", states, static_cast<std::uint64_t>(TrialState::kRecalled));
    fields.require(states.size() == size_, "states");
    std::copy(states.begin(), states.end(), states_.begin());
    fields.field("values", values(), size_);
    if (outputs_.objectives > 0)
        fields.field("objectives", objectives(0), size_ * outputs_.objectives);
    if (outputs_.residuals > 0) fields.field("residuals", residuals(0), size_ * outputs_.residuals);
    fields.field("constraints", constraints(0), size_ * outputs_.constraint_count());
}

}  // namespace mscso
