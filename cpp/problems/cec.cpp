// Evaluates a function of any CEC suite from its definition and its data.
#include "problems/cec_recipes.hpp"
#include "problems/lanewise.hpp"

namespace mscso {
namespace cec {
namespace {

// kRows rows of a matrix times the point. Their sums are independent, which hides the latency.
template <std::size_t kRows>
XSIMD_INLINE void multiply_rows(const double* matrix, const Vec* x, std::size_t dim, Vec* product) {
    std::array<Vec, kRows> sums;
    sums.fill(Vec(0));
    for (std::size_t j = 0; j < dim; ++j) {
        for (std::size_t i = 0; i < kRows; ++i) {
            sums[i] = xsimd::fma(Vec(matrix[i * dim + j]), x[j], sums[i]);
        }
    }
    for (std::size_t i = 0; i < kRows; ++i) product[i] = sums[i];
}

// A recipe with its data. The permutation and the scales are folded into the matrix.
class Member {
  public:
    Member(const Ingredient& ingredient, std::size_t dim, const CecData& data, std::size_t index)
        : lambda(ingredient.lambda),
          sigma(ingredient.sigma),
          dim_(dim),
          shift_(&data.shifts[index * dim], &data.shifts[index * dim] + dim) {
        const std::vector<Share>& shares = ingredient.recipe.shares;
        const bool hybrid = shares.size() > 1;
        std::size_t first = 0;
        for (const Share& share : shares) {
            const auto wanted =
                static_cast<std::size_t>(std::ceil(share.fraction * static_cast<double>(dim)));
            const std::size_t count = &share == &shares.back() ? dim - first : wanted;
            if (count == 0 || first + count > dim) throw std::invalid_argument("dim is too small");
            Part part{share.base, first, count, {}};
            for (std::size_t j = 0; j < count; ++j, ++first) {
                if (share.base.weight != nullptr)
                    part.weights.push_back(share.base.weight(j, count));
                if (share.base.mirrored) part.weights.push_back(side(j));
                if (!ingredient.recipe.rotated) continue;
                const std::size_t place = share.base.takes_first_part ? j : first;
                const std::size_t row = hybrid ? data.permutations.at(index * dim + place) : place;
                for (std::size_t k = 0; k < dim; ++k) {
                    const double sign = share.base.mirrored && !hybrid ? side(k) : 1;
                    matrix_.push_back(sign * share.base.scale *
                                      data.rotations.at((index * dim + row) * dim + k));
                }
            }
            parts_.push_back(std::move(part));
        }
    }

    // Also gives the squared distance from the member's optimum.
    Vec value(const Vec* x, Vec& distance) const {
        Lanewise::Point offset, z;
        distance = Vec(0);
        for (std::size_t j = 0; j < dim_; ++j) {
            offset[j] = x[j] - shift_[j];
            distance = xsimd::fma(offset[j], offset[j], distance);
        }
        transform(offset.data(), z.data());
        Vec total(0);
        for (const Part& part : parts_) {
            total +=
                part.base.value({&z[part.first], part.count, part.weights.data(), offset.data()});
        }
        return total;
    }

    double lambda, sigma;

  private:
    struct Part {
        Base base;
        std::size_t first, count;
        std::vector<double> weights;
    };

    double side(std::size_t j) const { return shift_[j] < 0 ? -1 : 1; }

    void transform(const Vec* offset, Vec* z) const {
        constexpr std::size_t kRows = 10;  // divides every official dimension but 2
        if (matrix_.empty()) {
            for (std::size_t j = 0; j < dim_; ++j) z[j] = offset[j] * parts_[0].base.scale;
            return;
        }
        std::size_t i = 0;
        for (; i + kRows <= dim_; i += kRows) {
            multiply_rows<kRows>(&matrix_[i * dim_], offset, dim_, z + i);
        }
        for (; i < dim_; ++i) multiply_rows<1>(&matrix_[i * dim_], offset, dim_, z + i);
    }

    std::size_t dim_;
    std::vector<double> shift_, matrix_;
    std::vector<Part> parts_;
};

class Function final : public Lanewise {
  public:
    Function(const Definition& definition, std::size_t dim, const CecData& data)
        : Lanewise(dim), bias_(definition.bias), levels_(definition.levels) {
        const std::vector<Ingredient>& all = definition.ingredients;
        if (dim < 2 || dim > kMaxDim || data.shifts.size() < all.size() * dim) {
            throw std::invalid_argument("the CEC data do not fit the dimension");
        }
        for (const Ingredient& one : all) members_.emplace_back(one, dim, data, members_.size());
    }

  private:
    Vec value(const Vec* x, Vec* /*g*/) const override {
        Vec distance(0);
        if (members_.size() == 1) return members_[0].value(x, distance) + bias_;
        Vec weighted(0), weights(0), unweighted(0);
        const double* level = levels_.data();
        for (const Member& member : members_) {
            const Vec height = member.lambda * member.value(x, distance) + *level++;
            const double spread = 2 * static_cast<double>(dim()) * square(member.sigma);
            const Vec weight =
                xsimd::select(distance == 0.0, Vec(1e99),
                              xsimd::exp(distance * (-1 / spread)) / xsimd::sqrt(distance));
            weighted += weight * height;
            weights += weight;
            unweighted += height;
        }
        const Vec equal = unweighted / static_cast<double>(members_.size());
        return xsimd::select(weights > 0.0, weighted / weights, equal) + bias_;
    }

    double bias_;
    std::vector<double> levels_;
    std::vector<Member> members_;
};

}  // namespace
}  // namespace cec

ObjectivePtr make_cec(int year, std::size_t number, std::size_t dim, const CecData& data) {
    return std::make_shared<cec::Function>(cec::define(year, number), dim, data);
}

}  // namespace mscso
