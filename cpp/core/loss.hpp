#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace mscso {

// What a residual adds to a fit's value. These are the losses of SciPy's `least_squares`.
struct Loss {
    enum class Kind : std::uint8_t { kLinear, kSoftL1, kHuber, kCauchy, kArctan };

    Kind kind = Kind::kLinear;
    double scale = 1;  // a residual of this size begins to count as an outlier

    bool is_robust() const { return kind != Kind::kLinear; }

    double of(double residual) const {
        const double z = (residual / scale) * (residual / scale);
        switch (kind) {
            case Kind::kSoftL1:
                return scale * scale * 2 * z / (std::sqrt(1 + z) + 1);
            case Kind::kHuber:
                return scale * scale * (z <= 1 ? z : 2 * std::sqrt(z) - 1);
            case Kind::kCauchy:
                return scale * scale * std::log1p(z);
            case Kind::kArctan:
                return scale * scale * std::atan(z);
            default:
                return residual * residual;
        }
    }

    double total(const double* residuals, std::size_t count) const {
        double sum = 0;
        for (std::size_t i = 0; i < count; ++i) sum += of(residuals[i]);
        return sum;
    }

    // The residual whose square is the loss, so that a search for least squares serves any loss.
    double tamed(double residual) const { return std::copysign(std::sqrt(of(residual)), residual); }
};

}  // namespace mscso
