#pragma once

#include "options.h"

namespace steklov::benchmark {

/// A measurement and what it found; no figures if it failed.
struct Result {
  Options options;
  Figures figures;

  double operator[](const std::string &name) const; ///< NaN for a figure that it lacks.
};

/// Prints results as they come, one a line.
class Table {
public:
  /// `dgemm` is the machine's rate in flops a second.
  explicit Table(double dgemm);

  void add(const Result &result);

private:
  double dgemm;
  std::string heading;
};

/// The slope of log y against log x, by least squares.
double exponent(const std::vector<double> &x, const std::vector<double> &y);

} // namespace steklov::benchmark
