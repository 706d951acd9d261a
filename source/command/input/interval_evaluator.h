#pragma once

#include <muParser.h>

namespace steklov::command {

struct Interval {
  double low, high;
};

/// Runs muParser's compiled form of a formula on intervals. The result holds the formula's values
/// for all arguments in them, but for rounding and for the swings of special functions.
class IntervalEvaluator {
public:
  /// `variables` is the array in which the parser keeps its variables. The parser must have been
  /// evaluated, and both must outlive the evaluator.
  IntervalEvaluator(const mu::Parser &parser, const double *variables);

  /// Takes an interval for each variable, and overwrites those that the formula assigns.
  Interval operator()(Interval *given);

private:
  Interval call(const mu::generic_callable_type &function, int count,
                const Interval *arguments) const;

  const mu::Parser &parser;
  const double *variables;
  std::map<const void *, std::string> names; ///< Of the parser's functions.
  std::vector<Interval> stack;
  std::vector<bool> is_undecided; ///< For each open condition, whether both branches count.
};

} // namespace steklov::command
