#include "table.h"

#include "support/numbers.h"

#include <boost/math/statistics/linear_regression.hpp>

#include <algorithm>
#include <iomanip>
#include <iostream>

namespace steklov::benchmark {

using internal::concat;

double Result::operator[](const std::string &name) const {
  const auto found = figures.find(name);
  return found == figures.end() ? std::nan("") : found->second;
}

Table::Table(const double dgemm) : dgemm(dgemm) {
  std::cout << "dgemm: " << std::lround(dgemm / 1e9) << " GFlop/s. Times are wall seconds; % is "
            << "a stage's flop rate against dgemm's." << std::endl;
}

void Table::add(const Result &result) {
  const Options &options = result.options;
  std::string names, line;
  const auto text = [&](const std::string &name, const std::size_t width, const std::string &item) {
    const int columns = int(std::max(width, name.size()));
    names += concat(std::setw(columns), name, ' ');
    line += concat(std::setw(columns), item, ' ');
  };
  const auto fixed = [&](const std::string &name, const int width, const int digits, double x) {
    text(name, width, std::isfinite(x) ? concat(std::fixed, std::setprecision(digits), x) : "-");
  };
  const auto scientific = [&](const std::string &name, const double x) {
    text(name, 8, std::isfinite(x) ? concat(std::scientific, std::setprecision(2), x) : "-");
  };
  const auto stage = [&](const std::string &name, const std::string &flops) {
    fixed(name, 7, 3, result[name]);
    fixed("%", 3, 0, 100 * result[flops] / result[name] / dgemm);
  };

  const bool elements = options.is("method", "fe");
  text("case", 12, concat(options.text("case"), ' ', options.text("dim"), 'D'));
  text("k", 5, options.is("case", "poisson") ? "0" : options.text("k"));
  text("basis", 9, elements ? "FE_Q" : options.text("family"));
  text("method", 8, elements ? "direct" : options.text("method"));
  text("p", 2, options.text("p"));
  text("cells", 5, options.text("cells"));
  fixed("nodes", 8, 0, result["nodes"]);
  fixed("unknowns", 8, 0, result["unknowns"]);
  if (options.is("stop", "analysis")) {
    scientific("flops", result["factor_flops"]);
    scientific("entries", result["factor_entries"]);
    fixed("MUMPS GB", 8, 2, result["factor_bytes"] / 1e9);
  } else if (options.is("case", "step")) {
    fixed("waves", 9, 0, result["waves"]);
    fixed("flops a node", 12, 0, result["step_flops"] / result["nodes"]);
    fixed("ns a node", 9, 2, 1e9 * result["step"] / result["nodes"]);
    fixed("GFlop/s", 7, 0, result["step_flops"] / result["step"] / 1e9);
    fixed("% of cgemm", 10, 0, 100 * result["step_flops"] / result["step"] / result["cgemm"]);
  } else {
    scientific("error", result["error"]);
    fixed("setup", 6, 3, result["setup"]);
    if (elements)
      fixed("assembly", 11, 3, result["leaves"]);
    else
      stage("leaves", "leaf_flops");
    stage("factor", "factor_flops");
    fixed("coarse", 6, 0, result["coarse"]);
    fixed("steps", 5, 0, result["steps"]);
    fixed("solve", 6, 3, result["solve"]);
    fixed("total", 7, 3, result["total"]);
    fixed("peak GB", 7, 2, result["peak"] / 1e9);
  }
  if (!elements && options.is("estimate", "yes")) {
    scientific("estimate", result["estimate"]);
    fixed("its time", 8, 3, result["estimating"]);
    fixed("% of total", 10, 0, 100 * result["estimating"] / result["total"]);
  }
  if (!elements && options.count("loads") > 1 && !options.is("case", "survey")) {
    text("loads", 5, options.text("loads"));
    fixed("further", 7, 3, result["further"]);
    scientific("its error", result["further_error"]);
    fixed("all", 7, 2, result["all"]);
  }

  if (names != heading)
    std::cout << '\n' << (heading = names) << '\n';
  std::cout << line;
  for (const char *count : {"separable", "iterative", "dense", "warnings"})
    if (result[count] > 0)
      std::cout << ' ' << std::lround(result[count]) << ' ' << count;
  std::cout << (result["wrapped"] > 0 ? " wrapped" : "");
  for (const char *name : {"contrast", "stretch", "calls", "leaves", "device", "precision",
                           "symmetry", "memory", "ranks"})
    if (options.text(name) != Options().text(name))
      std::cout << " --" << name << ' ' << options.text(name);
  std::cout << (result.figures.empty() ? " failed or out of time" : "") << std::endl;
}

double exponent(const std::vector<double> &x, const std::vector<double> &y) {
  const auto logarithms = [](std::vector<double> values) {
    for (double &value : values)
      value = std::log(value);
    return values;
  };
  return boost::math::statistics::simple_ordinary_least_squares(logarithms(x), logarithms(y))
      .second;
}

} // namespace steklov::benchmark
