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

void protect_inputs(Case &problem, const Parameters &parameters, const unsigned n_ranks) {
  const bool are_many =
      problem.has_many_loads() || !parameters["Sweep/Constant"].empty() || problem.is_transient;
  // Returns the key of an input that the output would replace, or that one of its numbered files
  // would.
  const auto victim_of = [&](const Path &output, const bool is_numbered) {
    for (const auto &[input, key] : parameters.inputs()) {
      std::error_code unknown;
      for (const Path &alias : {input, weakly_canonical(input, unknown)}) {
        const std::string stem = output.stem().string(), own = alias.stem().string();
        const bool is_in_series =
            is_numbered && starts_with(own, stem) && own != stem &&
            own.find_first_not_of("-._0123456789", stem.size()) == std::string::npos &&
            !is_digits(own.substr(stem.size(), 1));
        const Path name =
            is_in_series ? own + lower(output.extension().string()) : output.filename().string();
        if (!output.empty() && equivalent(Path(output).replace_filename(name), input, unknown))
          return key;
      }
    }
    return std::string();
  };
  const bool has_many_vtus = are_many || n_ranks > 1;
  if (const std::string key = victim_of(problem.output, has_many_vtus);
      !key.empty() && !problem.output_is_asked_for) {
    problem.warnings.push_back(concat(
        problem.output.string(), " is not written, as it would overwrite the file of ", key, '.'));
    problem.output.clear();
  }
  for (const auto &[own, output, is_numbered] :
       {std::tuple("Output/File", problem.output, has_many_vtus),
        std::tuple("Output/Table", problem.table, false),
        std::tuple("Output/Touchstone", problem.touchstone, false),
        std::tuple("Mesh/Save", problem.mesh.save, false),
        std::tuple("Output/Grid", problem.grid ? problem.grid->file : Path(),
                   are_many || problem.n_modes > 0)})
    if (const std::string key = victim_of(output, is_numbered); !key.empty())
      parameters[own].reject("it would overwrite the file of ", key, '.');
}

void check_output(const Case &problem, const unsigned n_ranks) {
  for (const Path &file : {problem.table, problem.touchstone, problem.mesh.save})
    if (!file.empty())
      static_cast<void>(AtomicFile(file.string()));
  if (problem.grid)
    static_cast<void>(AtomicFile(problem.grid->file.string()));
  if (problem.output.empty())
    return;
  Path file = problem.output;
  if (problem.is_transient) {
    const Series series(problem);
    const AtomicFile index(series.index());
    file = series.file_of(0);
  }
  if (n_ranks > 1)
    file.replace_extension(".pvtu");
  if (n_ranks > 1 || problem.is_transient)
    listed_name(file);
  const AtomicFile trial(file.string());
}

} // namespace steklov::command
