#include "command/output/series.h"

#include "support/atomic_file.h"

#include <iomanip>

namespace steklov::command {
namespace {

std::string listed_name(const Path &file) {
  return internal::escape_xml(file.filename().string(), "The output file's name");
}

} // namespace

Path numbered(const Path &path, const std::size_t number, const int n_digits) {
  return concat(Path(path).replace_extension().string(), '-', std::setfill('0'),
                std::setw(n_digits), number, lower(path.extension().string()));
}

Series::Series(const Case &problem)
    : n_digits(std::max(4, int(std::to_string(problem.n_steps).size()))), output(problem.output) {}

std::string Series::index() const {
  return Path(output).replace_extension(".pvd").string();
}

void Series::add(const double time, const std::string &file) {
  entries += concat(R"(    <DataSet timestep=")", std::setprecision(15), time,
                    R"(" part="0" file=")", listed_name(file), "\"/>\n");
  AtomicFile pvd(index());
  pvd.stream() << "<?xml version=\"1.0\"?>\n"
               << "<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n"
               << entries << "  </Collection>\n</VTKFile>\n";
  pvd.commit();
}

void check_output(const Case &problem, const unsigned n_ranks) {
  if (!problem.table.empty())
    static_cast<void>(AtomicFile(problem.table.string()));
  if (!problem.mesh.save.empty())
    static_cast<void>(AtomicFile(problem.mesh.save.string()));
  if (problem.grid)
    static_cast<void>(AtomicFile(problem.grid->file.string()));
  if (problem.output.empty())
    return;
  Path file = problem.output;
  if (problem.n_steps > 0) {
    const Series series(problem);
    const AtomicFile index(series.index());
    file = series.file_of(0);
  }
  if (n_ranks > 1)
    file.replace_extension(".pvtu");
  if (n_ranks > 1 || problem.n_steps > 0)
    listed_name(file);
  const AtomicFile trial(file.string());
}

} // namespace steklov::command
