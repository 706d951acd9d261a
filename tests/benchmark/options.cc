#include "options.h"

#include "support/numbers.h"

#include <boost/algorithm/string/classification.hpp>
#include <boost/algorithm/string/split.hpp>

#include <algorithm>
#include <iomanip>

namespace steklov::benchmark {
namespace {

using internal::fail;

struct Declaration {
  std::string name, default_value;
  std::string kind; ///< N for a positive integer, X for a number from 0, else the choices.
  std::string meaning;
};

const std::vector<Declaration> declarations = {
    {"case", "helmholtz",
     "poisson|helmholtz|bump|curved|gravity|ball|sphere|layer|survey|modes|step", "the problem"},
    {"dim", "3", "2|3", "the dimension"},
    {"k", "16", "X", "the wave number"},
    {"cells", "4", "N", "cells per direction; for ball, sphere and modes, in each coarse cell"},
    {"contrast", "1", "X", "a box's equation is multiplied by this in every other cell"},
    {"stretch", "1", "X", "a box is this many times thinner in y"},
    {"p", "10", "N", "nodes per direction in a cell; for FE_Q, the degree"},
    {"method", "auto", "auto|direct|two-grid|exchange|fe|dgemm",
     "Steklov's; FE_Q with MUMPS; or only dgemm"},
    {"coarse", "0", "X", "the two-grid method's coarse p; 0 for its own choice"},
    {"family", "auto", "auto|chebyshev|legendre", "the node family"},
    {"leaves", "auto", "auto|dense|iterative", "how the DtN maps are formed"},
    {"device", "cpu", "cpu|cuda", "where the leaves run"},
    {"precision", "auto", "auto|double|single", "of the interface system's factors"},
    {"symmetry", "yes", "yes|no", "use it where the matrix has it"},
    {"wrapper", "auto", "auto|yes|no", "factor a real symmetric matrix with SparseDirectMUMPS"},
    {"memory", "0", "X", "the GB that a rank may use; 0 for what is free"},
    {"estimate", "no", "yes|no", "also estimate the error, and time that apart"},
    {"stop", "never", "never|analysis", "stop after MUMPS's analysis"},
    {"loads", "1", "N", "right-hand sides"},
    {"calls", "many", "many|one", "in which the loads after the first are solved"},
    {"ranks", "1", "N", "start each measurement with mpiexec"},
    {"repeat", "1", "N", "keep the fastest of this many runs"},
    {"error", "1e-7", "X", "what a search must reach"},
    {"seconds", "600", "X", "a measurement that takes longer is given up"},
    {"row", "A,B,C,D,E", "A|B|C|D|E|ball|sphere|disc", "for the experiments on rows"}};

std::vector<std::string> split_at(const std::string &text, const char *separator) {
  std::vector<std::string> items;
  return boost::split(items, text, boost::is_any_of(separator));
}

const Declaration &declaration_of(const std::string &name) {
  for (const Declaration &declaration : declarations)
    if (declaration.name == name)
      return declaration;
  fail("There is no option --", name, "; see --help.");
}

void check_value(const Declaration &option, const std::string &item) {
  char *end = nullptr;
  const double x = std::strtod(item.c_str(), &end);
  const bool is_number = !item.empty() && *end == 0 && x >= 0 && x < 1e9;
  const std::vector<std::string> choices = split_at(option.kind, "|");
  if (option.kind == "X"   ? !is_number
      : option.kind == "N" ? !is_number || x < 1 || x != std::floor(x)
                           : std::count(choices.begin(), choices.end(), item) == 0)
    fail("--", option.name, " takes ",
         option.kind == "X"   ? "a number from 0"
         : option.kind == "N" ? "a positive integer"
                              : option.kind,
         ", not '", item, "'.");
}

} // namespace

Options Options::parse(const std::vector<std::string> &words) {
  Options options;
  for (std::size_t i = 0; i < words.size(); i += 2) {
    if (words[i].rfind("--", 0) != 0 || i + 1 == words.size())
      fail("Expected --name value at '", words[i], "'; see --help.");
    const Declaration &option = declaration_of(words[i].substr(2));
    for (const std::string &item : split_at(words[i + 1], ","))
      check_value(option, item);
    options.values[option.name] = words[i + 1];
  }
  return options;
}

std::string Options::help() {
  std::string text;
  for (const Declaration &option : declarations)
    text += internal::concat("  --", std::left, std::setw(38), option.name + ' ' + option.kind, ' ',
                             option.meaning, " [", option.default_value, "]\n");
  return text;
}

Options Options::with(const Options &others) const {
  Options merged = others;
  merged.values.insert(values.begin(), values.end());
  return merged;
}

std::vector<Options> Options::combinations() const {
  std::vector<Options> all(1);
  // In reverse, so that --cells varies faster than --p.
  for (auto option = values.rbegin(); option != values.rend(); ++option) {
    std::vector<Options> extended;
    for (const Options &known : all)
      for (const std::string &item : split_at(option->second, ","))
        extended.push_back(known.with({{option->first, item}}));
    all = std::move(extended);
  }
  return all;
}

std::string Options::text(const std::string &name) const {
  const auto found = values.find(name);
  return found != values.end() ? found->second : declaration_of(name).default_value;
}

} // namespace steklov::benchmark
