#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace mscso {

// Points as zero-padded rows, each starting a cache line, so kernels work in whole vectors.
// Rows are reached through pointers: selection swaps two pointers and copies nothing. Objects that
// have swapped rows share their storage, and must then live and die together.
class Rows {
  public:
    // The widest block of any instruction set.
    static constexpr std::size_t kPadding = 16;
    static constexpr std::size_t padded(std::size_t dim) {
        return (dim + kPadding - 1) / kPadding * kPadding;
    }

    // Two spare lines: one to align with, one for kernels that read a coordinate's successor.
    Rows(std::size_t count, std::size_t dim)
        : dim_(dim), storage_(count * stride(dim) + 2 * kLine), rows_(count) {
        const auto address = reinterpret_cast<std::uintptr_t>(storage_.data());
        double* first = storage_.data() + (kLine - address / sizeof(double) % kLine);
        for (std::size_t i = 0; i < count; ++i) rows_[i] = first + i * stride(dim);
    }
    explicit Rows(const Rows& other) : Rows(other.size(), other.dim_) {
        for (std::size_t i = 0; i < size(); ++i) assign(i, other[i]);
    }
    Rows& operator=(const Rows&) = delete;
    Rows(Rows&&) = default;
    Rows& operator=(Rows&&) = default;
    ~Rows() = default;

    std::size_t size() const { return rows_.size(); }
    std::size_t dim() const { return dim_; }
    // Between the starts of rows that have not been swapped.
    std::size_t stride() const { return stride(dim_); }
    double*& operator[](std::size_t i) { return rows_[i]; }
    const double* operator[](std::size_t i) const { return rows_[i]; }
    const double* const* data() const { return rows_.data(); }
    void assign(std::size_t i, const double* point) { std::copy_n(point, dim_, rows_[i]); }

  private:
    static constexpr std::size_t kLine = 8;
    // Rows a large power of two apart would all compete for the same cache sets.
    static constexpr std::size_t stride(std::size_t dim) {
        return padded(dim) + (padded(dim) % 64 == 0 ? kLine : 0);
    }

    std::size_t dim_;
    std::vector<double> storage_;
    std::vector<double*> rows_;
};

}  // namespace mscso
