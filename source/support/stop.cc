#include "support/stop.h"

namespace steklov::internal {

std::atomic<bool> is_asked_to_stop{false};

} // namespace steklov::internal
