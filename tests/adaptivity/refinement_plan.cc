// The choice between h and p, on cells whose errors follow known laws.

#include "adaptivity/refinement_plan.h"

#include <gtest/gtest.h>

#include <random>

namespace steklov::internal {
namespace {

constexpr double smooth_decay = 1.5, singular_decay = 0.2;

CellError cell(const unsigned p, const double indicator, const double decay) {
  return {p, indicator, decay, false, true, false, 1};
}

TEST(RefinementPlan, GivesASmoothCellTheNodesThatItsDecayAsksFor) {
  // The error goes as exp(-decay p), so a reduction by exp(-3.5 decay) takes four more nodes.
  const auto plan = plan_refinement(2, {cell(10, 1, smooth_decay)}, std::exp(-3.5 * smooth_decay));
  EXPECT_FALSE(plan[0].split);
  EXPECT_EQ(plan[0].p, 14);
}

TEST(RefinementPlan, SplitsASingularCellAndLeavesAccurateOnesAlone) {
  const auto plan =
      plan_refinement(2, {cell(12, 1, singular_decay), cell(12, 1e-9, smooth_decay)}, 1e-3);
  EXPECT_TRUE(plan[0].split);
  EXPECT_LE(plan[0].p, 12);
  EXPECT_FALSE(plan[1].split);
  EXPECT_EQ(plan[1].p, 12);
}

TEST(RefinementPlan, ChangesNothingAtRoundingLevel) {
  CellError converged = cell(16, 1e-15, smooth_decay);
  converged.at_rounding_level = true;
  for (const CellPlan &change : plan_refinement(3, {converged, converged}, 1e-3)) {
    EXPECT_FALSE(change.split);
    EXPECT_EQ(change.p, 16);
  }
}

TEST(RefinementPlan, RaisesPWhereACellMayNotSplit) {
  CellError deepest = cell(12, 1, singular_decay);
  deepest.may_split = false;
  const auto plan = plan_refinement(2, {deepest}, 0.1);
  EXPECT_FALSE(plan[0].split);
  EXPECT_GT(plan[0].p, 12);
}

TEST(RefinementPlan, LetsACellAtASourceKeepUpWithTheOthers) {
  CellError at_source = cell(8, 0, 0);
  at_source.follows = true;
  const auto plan = plan_refinement(2, {cell(10, 1, smooth_decay), at_source}, 1e-2);
  EXPECT_EQ(plan[1].p, plan[0].p);
}

TEST(RefinementPlan, MeetsTheReductionOnRandomSmoothCellsWhateverTheirScale) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> draw(0, 1);
  for (unsigned trial = 0; trial < 50; ++trial) {
    std::vector<CellError> cells, scaled;
    for (unsigned k = 0; k < 20; ++k) {
      cells.push_back(cell(8 + random() % 8, std::pow(10., -4 * draw(random)), 1.2 + draw(random)));
      scaled.push_back(cells.back());
      scaled.back().indicator = std::ldexp(cells.back().indicator, 700);
    }
    const double reduction = std::pow(10., -0.3 - 2 * draw(random));
    const auto plan = plan_refinement(2, cells, reduction),
               same = plan_refinement(2, scaled, reduction);
    double before = 0, after = 0;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      ASSERT_FALSE(plan[k].split);
      EXPECT_EQ(plan[k].p, same[k].p);
      before = std::hypot(before, cells[k].indicator);
      after = std::hypot(after,
                         cells[k].indicator * std::exp(-cells[k].decay * (plan[k].p - cells[k].p)));
    }
    EXPECT_LE(after, 1.000001 * reduction * before) << trial;
    // No cell gets a whole node more than it needs.
    EXPECT_GT(after, std::exp(-2.2) * reduction * before / std::sqrt(20.)) << trial;
  }
}

} // namespace
} // namespace steklov::internal
