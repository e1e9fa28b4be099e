// Holds the rule for the radius to what the theory of trust regions asks of it.
#include "checks.hpp"
#include "searches/trust_region/radius.hpp"

void mscso::checks::check_radius() {
    Random random = generator();
    for (int instance = 0; instance < 1000; ++instance) {
        Round round{random.coin() ? 1.0 : 8.0, 0.1 + 0.9 * random.uniform(), 0, true};
        round.failed_with_good_geometry = random.coin();
        expect(radius_factor(round) < 1, "a round without a gain shrinks the region");
        round.gained = true, round.length = random.uniform(), round.ratio = random.uniform();
        const double factor = radius_factor(round);
        round.ratio += random.uniform();
        expect(radius_factor(round) >= factor, "a better ratio never gives a smaller region");
        round.length = round.ratio = 1;
        expect(radius_factor(round) > 1, "a full step that was predicted widens the region");
        round.most = 1;
        expect(radius_factor(round) == 1, "the region does not outgrow the box");
    }
}
