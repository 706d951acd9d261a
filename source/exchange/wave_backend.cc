#include "exchange/wave_backend.h"

namespace steklov::internal {
double knob(const char *name, double usual);

LeafSteps::LeafSteps(const Network &network) : by_leaf(network.members.size()) {
  const float first_share = knob("FIRST", 0.9), last_share = knob("LAST", 0.9),
              node_share = knob("NSHARE", 0.8);
  for (const std::vector<std::size_t> &colour : network.colours)
    for (const std::size_t leaf : colour) {
      const BoxKind &kind = network.members[leaf].box->kind;
      const bool is_last = &colour == &network.colours.back();
      std::vector<LeafStep> &steps = distinct[{kind, is_last}];
      while (steps.size() < 4)
        steps.emplace_back(kind, StepOptions{steps.size() >= 2, steps.size() % 2 == 1,
                                             network.is_transposed,
                                             is_last ? last_share : first_share, node_share});
      by_leaf[leaf] = &steps;
    }
}

} // namespace steklov::internal
