#include "two_grid/modes.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace steklov::internal {
namespace {

// The largest eigenvalue is 1e6 times the smallest here, and must not cost that one its digits.
TEST(Modes, HaveTheLowEigenvaluesOfALineToRounding) {
  for (const unsigned p : {24, 41, 64}) {
    std::vector<double> values =
        Modes::get(ReferenceLeaf::get(2, p, NodeFamily::legendre, false)).eigenvalues;
    std::sort(values.begin(), values.end());
    for (const unsigned k : {1, 2, 3})
      EXPECT_NEAR(values[k - 1] / std::pow(k * M_PI / 2, 2), 1, 2e-13) << p;
  }
}

} // namespace
} // namespace steklov::internal
