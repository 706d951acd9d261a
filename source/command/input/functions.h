#pragma once

namespace mu {
class Parser;
}

namespace steklov::command {

/// Adds to muParser's functions. One that is undefined for its arguments returns NaN, which the
/// solver reports with its place.
void define_functions(mu::Parser &parser);

} // namespace steklov::command
