#pragma once

#include "command/input/definitions.h"
#include "command/input/terms.h"

namespace steklov::command {

/// muParser knows no complex numbers and no definitions. A formula that has any is rewritten as two
/// real ones, in which the variables _p0 and _p1 are the real and the imaginary part of the first
/// of the `properties`, and so on.
struct Expansion {
  /// Whether a formula needs that.
  static bool is_needed(const Value &formula);

  /// `prepare` checks the text of the formula, and of each definition that it uses, and may rewrite
  /// it.
  Expansion(const Value &formula, const std::function<std::string(const Value &)> &prepare);

  std::vector<const Property *> properties;
  ComplexTerm result;
};

} // namespace steklov::command
