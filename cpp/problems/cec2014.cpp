// How the 30 functions of CEC2014 are put together from their base functions.
#include "problems/cec2014_bases.hpp"
#include "problems/lanewise.hpp"

namespace mscso {
namespace cec2014 {
namespace {

struct Share {
    Base base;
    double fraction = 1;
};

// One base function, or a hybrid of several on parts of the permuted coordinates.
struct Recipe {
    std::vector<Share> shares;
    bool rotated = true;
};

struct Ingredient {
    Recipe recipe;
    double lambda = 1, sigma = 1;
};

Recipe plain(const Base& base) { return {{{base}}}; }
Recipe unrotated(const Base& base) { return {{{base}}, false}; }

Recipe recipe(std::size_t number) {
    const std::vector<Recipe> all{
        plain(kElliptic),
        plain(kCigar),
        plain(kDiscus),
        plain(kRosenbrock),
        plain(kAckley),
        plain(kWeierstrass),
        plain(kGriewank),
        unrotated(kRastrigin),
        plain(kRastrigin),
        unrotated(kSchwefel),
        plain(kSchwefel),
        plain(kKatsuura),
        plain(kHappyCat),
        plain(kHgBat),
        plain(kGriewankRosenbrock),
        plain(kScaffer),
        {{{kSchwefel, .3}, {kRastrigin, .3}, {kElliptic, .4}}},
        {{{kCigar, .3}, {kHgBat, .3}, {kRastrigin, .4}}},
        {{{kGriewank, .2}, {kWeierstrass, .2}, {kRosenbrock, .3}, {kScaffer, .3}}},
        {{{kHgBat, .2}, {kDiscus, .2}, {kGriewankRosenbrock, .3}, {kRastrigin, .3}}},
        {{{kScaffer, .1}, {kHgBat, .2}, {kRosenbrock, .2}, {kSchwefel, .2}, {kElliptic, .3}}},
        {{{kKatsuura, .1},
          {kHappyCat, .2},
          {kGriewankRosenbrock, .2},
          {kSchwefel, .2},
          {kAckley, .3}}}};
    if (number < 1 || number > all.size()) throw std::invalid_argument("CEC2014 has 30 functions");
    return all[number - 1];
}

std::vector<Ingredient> ingredients(std::size_t number) {
    switch (number) {
        case 23:
            return {{plain(kRosenbrock), 1, 10},
                    {plain(kElliptic), 1e-6, 20},
                    {plain(kCigar), 1e-26, 30},
                    {plain(kDiscus), 1e-6, 40},
                    {unrotated(kElliptic), 1e-6, 50}};
        case 24:
            return {
                {unrotated(kSchwefel), 1, 20}, {plain(kRastrigin), 1, 20}, {plain(kHgBat), 1, 20}};
        case 25:
            return {{plain(kSchwefel), .25, 10},
                    {plain(kRastrigin), 1, 30},
                    {plain(kElliptic), 1e-7, 50}};
        case 26:
            return {{plain(kSchwefel), .25, 10},
                    {plain(kHappyCat), 1, 10},
                    {plain(kElliptic), 1e-7, 10},
                    {plain(kWeierstrass), 2.5, 10},
                    {plain(kGriewank), 10, 10}};
        case 27:
            return {{plain(kHgBat), 10, 10},
                    {plain(kRastrigin), 10, 10},
                    {plain(kSchwefel), 2.5, 10},
                    {plain(kWeierstrass), 25, 20},
                    {plain(kElliptic), 1e-6, 20}};
        case 28:
            return {{plain(kGriewankRosenbrock), 2.5, 10},
                    {plain(kHappyCat), 10, 20},
                    {plain(kSchwefel), 2.5, 30},
                    {plain(kScaffer), 5e-4, 40},
                    {plain(kElliptic), 1e-6, 50}};
        case 29:
            return {{recipe(17), 1, 10}, {recipe(18), 1, 30}, {recipe(19), 1, 50}};
        case 30:
            return {{recipe(20), 1, 10}, {recipe(21), 1, 30}, {recipe(22), 1, 50}};
        default:
            return {{recipe(number)}};
    }
}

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
                if (!ingredient.recipe.rotated) continue;
                const std::size_t row =
                    shares.size() > 1 ? data.permutations.at(index * dim + first) : first;
                for (std::size_t k = 0; k < dim; ++k) {
                    matrix_.push_back(share.base.scale *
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
            total += part.base.value({&z[part.first], part.count, part.weights.data()});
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
    Function(std::size_t number, std::size_t dim, const CecData& data)
        : Lanewise(dim), bias_(100 * static_cast<double>(number)) {
        const std::vector<Ingredient> all = ingredients(number);
        if (dim < 2 || dim > kMaxDim || data.shifts.size() < all.size() * dim) {
            throw std::invalid_argument("the CEC2014 data do not fit the dimension");
        }
        for (const Ingredient& one : all) members_.emplace_back(one, dim, data, members_.size());
    }

  private:
    Vec value(const Vec* x, Vec* /*g*/) const override {
        Vec distance(0);
        if (members_.size() == 1) return members_[0].value(x, distance) + bias_;
        Vec weighted(0), weights(0), unweighted(0);
        double level = 0;
        for (const Member& member : members_) {
            const Vec height = member.lambda * member.value(x, distance) + level;
            const double spread = 2 * static_cast<double>(dim()) * square(member.sigma);
            const Vec weight =
                xsimd::select(distance == 0.0, Vec(1e99),
                              xsimd::exp(distance * (-1 / spread)) / xsimd::sqrt(distance));
            weighted += weight * height;
            weights += weight;
            unweighted += height;
            level += 100;
        }
        const Vec equal = unweighted / static_cast<double>(members_.size());
        return xsimd::select(weights > 0.0, weighted / weights, equal) + bias_;
    }

    double bias_;
    std::vector<Member> members_;
};

}  // namespace
}  // namespace cec2014

ObjectivePtr make_cec2014(std::size_t number, std::size_t dim, const CecData& data) {
    return std::make_shared<cec2014::Function>(number, dim, data);
}

}  // namespace mscso
