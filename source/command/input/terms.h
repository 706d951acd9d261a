#pragma once

#include "command/input/value.h"

#include <functional>

namespace steklov::command {

/// A real formula as a graph, whose parts may be shared. Zeros and ones drop out of its arithmetic.
class Term {
public:
  Term(double number = 0);

  /// A variable, or any other name that muParser is to look up.
  static Term named(std::string name);

  /// A call of a function, or a binary operator that muParser knows.
  static Term call(const std::string &function, std::vector<Term> arguments);
  static Term operation(const Term &x, const std::string &sign, const Term &y);

  /// Only the branch that is taken gets evaluated.
  static Term choice(const Term &condition, const Term &yes, const Term &no);

  friend Term operator+(const Term &x, const Term &y);
  friend Term operator-(const Term &x, const Term &y);
  friend Term operator*(const Term &x, const Term &y);
  friend Term operator/(const Term &x, const Term &y);

  const std::optional<double> &constant() const { return node->constant; }

  /// The formula for muParser. A part that occurs again is assigned to a variable _t0, _t1 and so
  /// on. `n_variables` gets their number.
  std::string text(unsigned &n_variables) const;

private:
  /// Its text is marks[0], arguments[0], marks[1] and so on.
  struct Node {
    std::vector<std::string> marks;
    std::vector<Term> arguments;
    std::optional<double> constant;
  };
  class Writer;

  explicit Term(Node given) : node(std::make_shared<const Node>(std::move(given))) {}

  /// The node or, if muParser can evaluate it at once, its value.
  static Term folded(Node given);

  std::shared_ptr<const Node> node;
};

/// A real or a complex formula. One with a zero imaginary part is still complex, so that it has a
/// square root whatever its sign.
struct ComplexTerm {
  Term real, imaginary = 0;
  bool is_complex = false;
};

/// x + y, x - y, x * y, x / y or x ^ y, as `sign` says.
ComplexTerm combine(const ComplexTerm &x, char sign, const ComplexTerm &y);

/// A function of one complex number, or nothing if that function takes only real ones.
std::optional<ComplexTerm> complex_function(const std::string &name, const ComplexTerm &z);

} // namespace steklov::command
