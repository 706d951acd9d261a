#pragma once

#include "support/communicator.h"

#include <steklov/settings.h>

#include <iostream>

namespace steklov::internal {

/// Gives the user a warning, on rank 0. Collective, as their handler may throw.
template <int dim>
void warn(const Communicator &communicator, const Settings<dim> &settings,
          const std::string &message) {
  communicator.together([&] {
    if (communicator.rank() == 0 && settings.warning)
      settings.warning(message);
    else if (communicator.rank() == 0)
      std::cerr << "Steklov warning: " << message << '\n';
  });
}

} // namespace steklov::internal
