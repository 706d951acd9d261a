// This folder chooses the cells, p and the matched layer for a box in open space. Start at
// plan_open_box() below. MediumSurvey tells it what the medium is like.

#pragma once

#include "open_box/medium_survey.h"

namespace steklov::internal {

/// The members of an OpenBox, and what is chosen for them. Those that are zero are chosen too.
struct OpenBoxPlan {
  unsigned dim;
  Vec3 lower, upper;
  double wavenumber, digits;
  unsigned nodes;
  double thickness, reflection;
  std::array<std::vector<double>, 3> planes = {}; ///< As in OpenMesh.
};

/// Completes a plan. Throws if its members are out of range.
OpenBoxPlan plan_open_box(OpenBoxPlan given, const MediumSampler &sampler);

} // namespace steklov::internal
