#pragma once

namespace steklov::command {

/// From now on SIGINT, SIGTERM and SIGHUP end the program only between two steps of writing, and
/// after its temporary files are removed. A signal that the program was told to ignore stays so.
void end_cleanly_on_signals();

} // namespace steklov::command
