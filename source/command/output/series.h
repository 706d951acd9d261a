#pragma once

#include "command/input/case.h"

namespace steklov::command {

/// NAME-0012.ext for the path NAME.ext, with at least this many digits.
Path numbered(const Path &path, std::size_t number, int n_digits = 4);

/// The files of a time series: NAME-0000.vtu and so on, by step, and their index NAME.pvd.
class Series {
public:
  explicit Series(const Case &problem);

  std::string index() const;
  std::string file_of(const unsigned step) const { return numbered(output, step, n_digits); }

  /// Lists a file that is complete. The index is replaced at once, so it is readable at all times.
  void add(double time, const std::string &file);

  const int n_digits;

private:
  Path output;
  std::string entries;
};

/// Throws if an output would replace one of the inputs. A VTU file that nobody has asked for is
/// left out instead.
void protect_inputs(Case &problem, const Parameters &parameters, unsigned n_ranks);

/// Throws unless the case's output can be written, and leaves no trace.
void check_output(const Case &problem, unsigned n_ranks);

} // namespace steklov::command
