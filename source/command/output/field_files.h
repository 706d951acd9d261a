#pragma once

#include "command/output/report.h"
#include "command/output/series.h"

#include "support/communicator.h"
#include "support/points.h"

#include <steklov/solution.h>

namespace steklov::command {

/// Writes solutions to the files that a case names: the VTU file, and the uniform grid's.
template <int dim, typename Number>
class FieldFiles {
public:
  /// Throws if the grid is invalid, or would not fit on its disk. The references must outlive this
  /// object. Collective, as are the other calls.
  FieldFiles(const Case &problem, const Communicator &world,
             std::function<void(const std::string &)> warn)
      : problem(problem),
        warn(std::move(warn)), options{"u", problem.curved_output, problem.subdivisions,
                                       problem.double_output} {
    if (!problem.grid)
      return;
    const auto &[source, file, corners, counts] = *problem.grid;
    grid = {to_point<dim>(corners.lower), to_point<dim>(corners.upper), {}};
    std::copy_n(counts.begin(), dim, grid.counts.begin());
    source.blame([&] { grid.check(); });
    const double bytes = double(counts[0] * counts[1] * counts[2]) *
                         (lower(file.extension().string()) == ".npy" ? sizeof(Number)
                          : problem.double_output                    ? 8 * n_fields
                                                                     : 4 * n_fields);
    world.together([&, &source = source, &file = file] {
      std::error_code unknown;
      const auto room = double(space(absolute(file).parent_path(), unknown).available);
      if (world.rank() == 0 && !unknown && bytes > room)
        source.reject("the file needs ", bytes / 1e9, " GB, and its disk has ", room / 1e9,
                      " GB free. Use fewer points, or a slice.");
    });
  }

  /// The bytes that a rank with this many cells needs for the VTU file. Throws TooLarge if no file
  /// can hold them.
  double vtu_bytes(const double n_cells, const bool are_simplices) const {
    return problem.output.empty()
               ? 0
               : vtu_memory(dim, n_cells, problem.nodes, n_fields * std::max(problem.n_modes, 1U),
                            options, are_simplices);
  }

  /// Writes one solution, and names the files in `result`. One of several gets its `number`.
  void write(const Solution<dim, Number> &solution, const std::optional<std::size_t> number,
             Result &result) const {
    if (problem.grid)
      result.grid_output = write_grid(solution, named(problem.grid->file, number));
    if (!problem.output.empty())
      result.output = solution.write_vtu(named(problem.output, number), options);
  }

  /// Eigenmodes share one VTU file, and get a grid each.
  void write(const std::vector<Solution<dim, Number>> &modes, Result &result) const {
    for (std::size_t k = 0; k < modes.size() && problem.grid; ++k)
      result.modes[k].grid_output = write_grid(modes[k], named(problem.grid->file, k));
    result.grid_output = result.modes[0].grid_output;
    if (!problem.output.empty())
      result.output = write_vtu(modes, problem.output.string(), options);
  }

private:
  static constexpr unsigned n_fields = internal::is_complex<Number> ? 3 : 1;

  std::string named(const Path &path, const std::optional<std::size_t> number) const {
    return number ? numbered(path, *number, Series(problem).n_digits) : path;
  }

  std::string write_grid(const Solution<dim, Number> &solution, const std::string &path) const {
    if (const std::size_t n = solution.write_grid(path, grid, options); n > 0)
      warn(concat(n, " of the points of Output/Grid ", n == 1 ? "lies" : "lie",
                  " outside the domain, or at a point source. The file has NaN there."));
    return path;
  }

  const Case &problem;
  const std::function<void(const std::string &)> warn;
  const OutputOptions options;
  UniformGrid<dim> grid{};
};

} // namespace steklov::command
