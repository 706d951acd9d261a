#pragma once

#include "support/numbers.h"

#include <steklov/reading.h>

namespace steklov::internal {

/// Calls `visit(kind, number, errors, k)` for each number of a load's Measurements. Its error is
/// entry k of `errors`, which is empty without an estimate. Only numbers of one kind have one unit,
/// so each integral is a kind of its own. The kinds start at 1.
template <typename Load, typename Visit>
void for_numbers(Load &load, const Visit &visit) {
  unsigned kind = 1;
  for (std::size_t k = 0; k < load.probes.size(); ++k)
    visit(kind, load.probes[k].value, load.probe_errors, k);
  const auto visit_list = [&](auto &numbers, auto &errors, const bool are_alike) {
    ++kind;
    for (std::size_t k = 0; k < numbers.size(); ++k)
      visit(are_alike ? kind : ++kind, numbers[k], errors, k);
  };
  visit_list(load.fluxes, load.flux_errors, true);
  visit_list(load.means, load.mean_errors, true);
  visit_list(load.integrals, load.integral_errors, false);
  visit_list(load.far_field, load.far_field_errors, true);
  visit_list(load.leaving, load.leaving_errors, true);
}

/// How a message starts that is about number k of the list with these `errors`.
template <typename Number>
std::string name_of(const Measurements<Number> &load, const std::vector<double> &errors,
                    const std::size_t k) {
  const char *kind = &errors == &load.probe_errors       ? "The value at probe "
                     : &errors == &load.flux_errors      ? "Flux "
                     : &errors == &load.mean_errors      ? "Mean "
                     : &errors == &load.integral_errors  ? "Integral "
                     : &errors == &load.far_field_errors ? "The far field in direction "
                                                         : "The wave that leaves in port mode ";
  return concat(kind, k, " (counted from 0)");
}

/// How many numbers of each kind the loads have, and what the waves and the probes are. Only values
/// of a sweep that agree in this can share a fit.
template <typename Number>
std::vector<int> layout_of(const std::vector<Measurements<Number>> &loads) {
  std::vector<int> layout;
  for (const Measurements<Number> &load : loads) {
    for_numbers(load, [&](const unsigned kind, auto &&...) { layout.push_back(int(kind)); });
    for (const Reading<Number> &probe : load.probes)
      layout.push_back(int(probe.state));
    for (const PortMode &mode : load.port_modes) {
      layout.push_back(int(mode.port));
      layout.insert(layout.end(), mode.order.begin(), mode.order.end());
    }
    layout.push_back(-1);
  }
  return layout;
}

} // namespace steklov::internal
