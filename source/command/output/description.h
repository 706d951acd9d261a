#pragma once

#include "support/communicator.h"
#include "support/text.h"

namespace steklov::command {

/// What --describe prints. Collective.
std::string describe_mesh(const internal::Path &path, bool as_json,
                          const internal::Communicator &world);

} // namespace steklov::command
