#include "experiments.h"

#include "measure.h"
#include "search.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>

namespace steklov::benchmark {
namespace {

/// The reference problems, each with the error that the paper's code reaches on it, or NGSolve.
const std::map<std::string, Options> rows = {
    {"A", {{"case", "helmholtz"}, {"k", "16"}, {"p", "10"}, {"cells", "4"}, {"error", "5.3e-7"}}},
    {"B", {{"case", "helmholtz"}, {"k", "30"}, {"p", "16"}, {"cells", "4"}, {"error", "5.7e-8"}}},
    {"C", {{"case", "bump"}, {"k", "30"}, {"p", "16"}, {"cells", "4"}, {"error", "1.5e-8"}}},
    {"D", {{"case", "curved"}, {"k", "16"}, {"p", "16"}, {"cells", "4"}, {"error", "7.3e-7"}}},
    {"E", {{"case", "helmholtz"}, {"k", "30"}, {"p", "10"}, {"cells", "8"}, {"error", "2.3e-5"}}},
    {"ball", {{"case", "ball"}, {"k", "10"}, {"cells", "1,2"}, {"error", "1e-6"}}},
    {"sphere", {{"case", "sphere"}, {"k", "10"}, {"cells", "1,2"}, {"error", "5e-7"}}},
    {"disc", {{"case", "ball"}, {"dim", "2"}, {"k", "100"}, {"cells", "8,4"}, {"error", "1e-8"}}}};

using Run = std::function<bool(const Options &, Table &)>;
using Summary = std::function<void(const std::vector<Result> &)>;

/// Measures each combination of the options. Two or more results also get the summary.
Run sweep(const Summary &summarize = {}) {
  return [=](const Options &options, Table &table) {
    const std::vector<Options> all = options.combinations();
    std::vector<Result> results;
    for (const Options &one : all) {
      const Result result = {one, measure_apart(one)};
      table.add(result);
      if (!result.figures.empty())
        results.push_back(result);
    }
    if (summarize && results.size() > 1)
      summarize(results);
    return results.size() == all.size();
  };
}

Run for_rows(const Run &run) {
  return [=](const Options &options, Table &table) {
    bool complete = true;
    for (const Options &row : Options{{"row", options.text("row")}}.combinations())
      complete &= run(rows.at(row.text("row")).with(options).with(row), table);
    return complete;
  };
}

std::vector<double> column(const std::vector<Result> &results, const std::string &name) {
  std::vector<double> values;
  for (const Result &result : results)
    values.push_back(result[name]);
  return values;
}

bool varies(const std::vector<double> &values) {
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) != values.end();
}

void growth_with_p(const std::vector<Result> &results) {
  std::vector<double> p, per_node;
  for (const Result &result : results) {
    p.push_back(result.options.number("p"));
    per_node.push_back(result["leaves"] / result["nodes"]);
  }
  if (varies(p))
    std::cout << "\nLeaf time per node grows as p^" << exponent(p, per_node) << '\n';
}

void growth_with_size(const std::vector<Result> &results) {
  const std::vector<double> nodes = column(results, "nodes");
  if (!varies(nodes))
    return;
  std::cout << "\nOver " << nodes.back() / nodes.front() << " times the nodes:\n";
  for (const char *name : {"setup", "leaves", "factor", "factor_flops", "solve", "peak"})
    std::cout << "  " << name << " grows as N^" << exponent(nodes, column(results, name)) << '\n';
}

/// From the two largest meshes.
void extrapolate(const std::vector<Result> &results) {
  const std::vector<Result> last(results.end() - 2, results.end());
  const std::vector<double> nodes = column(last, "nodes");
  if (!varies(nodes))
    return;
  std::cout << "\nExtrapolated from the last two lines:\n";
  for (const char *name : {"factor_flops", "factor_entries", "factor_bytes"}) {
    const double slope = exponent(nodes, column(last, name));
    std::cout << "  " << name << " as N^" << slope;
    for (const double n : {8e6, 1e8})
      std::cout << ", " << last[1][name] * std::pow(n / nodes[1], slope) << " at N = " << n;
    std::cout << '\n';
  }
}

bool report_fastest(const Result &best, const Options &options, Table &table) {
  std::cout << "\nThe fastest to an error of " << options.text("error") << ":\n";
  if (best.figures.empty())
    std::cout << "none got there\n";
  else
    table.add(best);
  std::cout << std::endl;
  return !best.figures.empty();
}

bool search(const Options &options, Table &table) {
  return report_fastest(fastest_to_error(options, table), options, table);
}

bool search_p(const Options &options, Table &table) {
  return report_fastest(lowest_p_to_error(options, table), options, table);
}

/// One sweep after another. The command line still overrides each.
Run in_turn(const std::vector<Options> &parts) {
  return [=](const Options &options, Table &table) {
    bool complete = true;
    for (const Options &part : parts)
      complete &= sweep()(part.with(options), table);
    return complete;
  };
}

void compare_totals(const std::vector<Result> &results) {
  std::cout << "\nThe last run takes " << results.back()["total"] / results[0]["total"]
            << " times as long as the first.\n";
}

/// Searches --p for Steklov and `degrees` for FE_Q. Likely winners come first, to cut the rest
/// short.
Run versus(const std::string &degrees, const decltype(&fastest_to_error) find = fastest_to_error,
           const std::string &cells = "1") {
  return [=](const Options &options, Table &table) {
    const Options baseline =
        Options{{"method", "fe"}, {"p", degrees}, {"cells", cells}, {"ranks", "1"}};
    const Result ours = find(options, table);
    const Result theirs = find(options.with(baseline), table);
    if (!report_fastest(ours, options, table) || !report_fastest(theirs, options, table))
      return false;
    std::cout << "FE_Q takes " << theirs["total"] / ours["total"] << " times as long ("
              << (theirs["factor"] + theirs["solve"]) / ours["total"] << " in MUMPS alone), and "
              << theirs["peak"] / ours["peak"] << " times the memory.\n";
    return true;
  };
}

} // namespace

const std::vector<Experiment> &experiments() {
  const Options paper = {{"family", "chebyshev"}, {"method", "direct"}};
  const Options ball = {{"case", "ball"}, {"k", "10"}, {"cells", "1"}};
  const Options disc = {{"case", "ball"}, {"dim", "2"}, {"p", "24"}, {"coarse", "15"}};
  const Options box = {{"case", "bump"}, {"k", "16"}, {"p", "16"}, {"coarse", "8"}};

  static const std::vector<Experiment> all = {
      {"case", "any problem; lists, as in --p 8,12, give each combination", {}, sweep()},
      {"rows",
       "the problems A to E, at the lowest p that reaches their errors (the default)",
       {{"p", "8"}},
       for_rows(search_p)},
      {"round",
       "the ball, the sphere and the disc, likewise",
       {{"row", "ball,sphere,disc"}, {"p", "8"}},
       for_rows(search_p)},
      {"estimate",
       "the error estimate's cost, on rows B to E and the ball",
       {{"row", "B,C,D,E,ball"}, {"p", "8"}, {"estimate", "yes"}},
       for_rows(search_p)},
      {"paper", "A to E at their own p, with the paper's nodes and method",
       paper.with({{"loads", "2"}}), for_rows(sweep())},
      {"loads",
       "1, 10 and 100 loads by each method, on rows B and D",
       {{"row", "B,D"}, {"loads", "1,10,100"}, {"method", "auto,direct,two-grid"}},
       for_rows(sweep())},
      {"steps",
       "two-grid steps against p, the cells, a contrast, a stretch and a layer",
       {{"method", "two-grid"}},
       in_turn({ball.with({{"coarse", "9"}, {"p", "12,16,24,32,48"}}),
                disc.with({{"k", "50"}, {"cells", "4"}}), disc.with({{"k", "100"}, {"cells", "8"}}),
                disc.with({{"k", "400"}, {"cells", "32"}}),
                ball.with({{"coarse", "9"}, {"p", "16"}, {"k", "20"}, {"cells", "2"}}),
                box.with({{"contrast", "1,1e6"}}), box.with({{"stretch", "100"}}),
                box.with({{"case", "layer"}, {"dim", "2,3"}, {"k", "30"}, {"cells", "5"}})})},
      {"step",
       "the exchange's step, against the rate of cgemm",
       {{"case", "step"}, {"method", "exchange"}, {"k", "150"}, {"cells", "8"}, {"p", "20,36,44"}},
       sweep()},
      {"wrapper",
       "real symmetric factors through deal.II's wrapper, and without it",
       {{"wrapper", "yes,no"}},
       in_turn({rows.at("C").with({{"p", "13"}}),
                rows.at("D"),
                rows.at("E").with({{"p", "8"}}),
                rows.at("B").with({{"p", "13"}, {"method", "direct"}}),
                {{"case", "bump"}, {"dim", "2"}, {"k", "150"}, {"p", "20"}, {"cells", "48"}}})},
      {"leaves", "leaf time per node against p, on bump",
       paper.with({{"case", "bump"}, {"k", "30"}, {"cells", "2"}, {"p", "12,16,20,24"}}),
       sweep(growth_with_p)},
      {"scaling-2d", "each stage of the paper's method against the number of nodes, on bump",
       paper.with({{"case", "bump"}, {"dim", "2"}, {"p", "16"}, {"cells", "32,48,72,104"}}),
       sweep(growth_with_size)},
      {"scaling-3d", "the same in 3D",
       paper.with({{"case", "bump"}, {"p", "8"}, {"cells", "6,8,10,13"}}), sweep(growth_with_size)},
      {"predict", "the flops and memory that MUMPS's analysis predicts as the mesh grows",
       paper.with({{"stop", "analysis"}, {"cells", "4,8,12,16"}}), sweep(extrapolate)},
      // The first p must reach the error cheaply, as its time cuts the others short.
      {"search",
       "the fastest of --p that reaches --error, each on its fewest cells from --cells",
       {{"p", "40,32,28,24,20,16"}, {"cells", "1"}},
       search},
      {"versus-3d",
       "time to 1e-7 on bump, against FE_Q at its best degree",
       {{"case", "bump"}, {"k", "30"}, {"p", "13,12"}},
       versus("8,10,6,12,14")},
      // 100.2 wavelengths: k = 200 pi is a resonance of the unit square.
      {"versus-2d",
       "the same to 1e-9 in 2D, on 100 x 100 wavelengths",
       {{"case", "bump"}, {"dim", "2"}, {"k", "629.5"}, {"error", "1e-9"}, {"p", "40,32,48,64"}},
       versus("20,16,12,24")},
      {"versus-modes",
       "the ball's first 20 eigenvalues to 1e-8, against FE_Q",
       {{"case", "modes"}, {"k", "0"}, {"error", "1e-8"}, {"p", "10"}, {"cells", "1,2"}},
       versus("4", lowest_p_to_error, "2,1,4")},
      {"survey",
       "1 and 200 sources with 500 receivers, in layers of 100 x 30 wavelengths",
       {{"case", "survey"},
        {"dim", "2"},
        {"k", "6.28"},
        {"p", "24"},
        {"cells", "12"},
        {"loads", "1,200"}},
       sweep(compare_totals)}};
  return all;
}

} // namespace steklov::benchmark
