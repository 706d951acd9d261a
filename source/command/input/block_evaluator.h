#pragma once

#include <muParser.h>

namespace steklov::command {

/// Runs muParser's compiled form of a formula on a block of points at once. That spares each point
/// the interpreter's overhead, and is several times faster than muParser's own loop.
class BlockEvaluator {
public:
  static constexpr std::size_t block_size = 128;

  /// `variables` is the array in which the parser keeps its variables. Both must outlive the
  /// evaluator.
  BlockEvaluator(const mu::Parser &parser, const std::vector<double> &variables);

  /// Variable v at point i is `columns[v][i]` or, if that column is null, the parser's own value.
  /// A variable that the formula assigns gets a column of the evaluator's.
  /// Returns the block's values. It returns null if the points take different branches of a
  /// condition, or if the formula has something that only muParser can evaluate.
  const double *operator()(const double **columns);

private:
  const mu::Parser &parser;
  const double *variables;
  std::vector<double> stack;                 ///< A block for each entry.
  std::vector<std::vector<double>> assigned; ///< A block for each variable that needs one.
};

} // namespace steklov::command
