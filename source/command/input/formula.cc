#include "command/input/formula.h"

#include "command/input/block_evaluator.h"
#include "command/input/expansion.h"
#include "command/input/functions.h"
#include "command/input/grids.h"
#include "command/input/interval_evaluator.h"

#include <algorithm>
#include <iomanip>
#include <mutex>

namespace steklov::command {
namespace {

const std::array<std::string, variable::count> variable_names = {
    "x", "y", "z", "nx", "ny", "nz", "t", "material", "id", "_material", "_id", "_layer", "_s"};

std::vector<std::string> names_in(const Scope &scope) {
  std::vector<std::string> names(variable_names.begin(), variable_names.begin() + scope.dim);
  if (scope.boundary) {
    for (unsigned a = 0; a < scope.dim; ++a)
      names.push_back(variable_names[variable::nx + a]);
    names.emplace_back("id");
  }
  if (scope.time)
    names.emplace_back("t");
  if (scope.material)
    names.emplace_back("material");
  return names;
}

bool is_digit(const unsigned char c) {
  return std::isdigit(c) != 0;
}

/// The formula that tests whether the variable is in the group `other`, if that names a group.
std::optional<std::string> expand(const Value &formula, const std::string &variable,
                                  const MeshFile &groups, const std::string &other) {
  const bool is_quoted = other.size() > 1 && other.front() == '"' && other.back() == '"';
  const bool is_word =
      !other.empty() && std::all_of(other.begin(), other.end(), [](const unsigned char c) {
        return is_name_character(c) || c > 127;
      });
  if ((!is_word && !is_quoted) || other == "material" || other == "id")
    return {};
  std::string name = is_quoted ? other.substr(1, other.size() - 2) : other;
  const auto constant = formula.constants->find(other);
  if (constant != formula.constants->end())
    name = concat(std::setprecision(17), constant->second);
  const bool of_faces = variable == "id";
  if (!find_group(of_faces ? groups.boundaries : groups.materials, name) && !is_quoted &&
      (constant != formula.constants->end() || is_digit(other[0]) || other.size() == 1))
    return {};
  const auto ids = [&] { return of_faces ? groups.boundary_ids(name) : groups.material_ids(name); };
  std::vector<std::string> tests;
  for (const unsigned id : formula.blame(ids))
    tests.push_back(concat("(_", variable, "==", id, ')'));
  return '(' + join(tests, "+") + ')';
}

/// Rewrites each test of a group, such as `material == steel` or `id != "left side"`, as tests of
/// `_material` or `_id`, which hold the triangulation's ids. `variable` is "material" or "id". A
/// comparison with a number that is no known group stays, and the number is added to `unknown`.
///
/// The formula is cut at the marks ( ) ? : & | and the comma. Whatever lies between two of them
/// binds more tightly than they do, so each piece can be rewritten alone.
std::string expand_group_tests(const Value &formula, const std::string &variable,
                               const MeshFile &groups, std::vector<std::string> &unknown) {
  const std::string &text = formula.text;
  std::string result;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    bool in_quotes = false;
    for (end = start;
         end < text.size() &&
         (in_quotes || std::string_view("()?:&|,").find(text[end]) == std::string::npos);
         ++end)
      in_quotes = in_quotes != (text[end] == '"');
    std::string part = text.substr(start, end - start);
    if (const std::size_t sign = std::min(part.find("=="), part.find("!="));
        sign != std::string::npos && text[end] != '(') {
      const std::string left = trim(part.substr(0, sign)), right = trim(part.substr(sign + 2));
      if (left == variable || right == variable) {
        const std::string &other = left == variable ? right : left;
        if (const auto test = expand(formula, variable, groups, other))
          part = part[sign] == '!' ? "(1-" + *test + ')' : *test;
        else if (other.find_first_not_of("0123456789") == std::string::npos)
          unknown.push_back(other);
      }
    }
    result += part + text.substr(end, 1);
  }
  return result;
}

/// The grids of the formula that this thread evaluates, as muParser's functions take no context.
thread_local struct {
  const Grids *grids;
  bool is_in_layer;
} current;

/// Takes a grid's index, and a point.
double read_grid_at(const double *arguments, const int n) {
  const Grid &grid = current.grids->at(std::size_t(arguments[0]));
  if (n != int(grid.dim) + 1)
    fail("The grid ", grid.name, " takes ", grid.dim, " coordinates, but a formula gives it ",
         n - 1, '.');
  return grid.value({arguments[1], arguments[2], n > 3 ? arguments[3] : 0}, current.is_in_layer);
}

/// Turns name(x,y) into _grid(index, x,y). Returns the finest spacing of those grids.
std::optional<Vec3> number_grids(Value &source) {
  std::optional<Vec3> spacing;
  for (std::size_t k = 0; source.grids && k < source.grids->size(); ++k) {
    const Grid &grid = (*source.grids)[k];
    const std::string &name = grid.name;
    for (std::size_t at = source.find_word(name); at != std::string::npos;
         at = source.find_word(name, at + 1)) {
      const std::size_t open = source.text.find_first_not_of(' ', at + name.size());
      if (open == std::string::npos || source.text[open] != '(')
        source.reject("the grid ", name, " needs a point, as in ", name,
                      grid.dim == 2 ? "(x,y)." : "(x,y,z).");
      source.text.replace(at, open + 1 - at, concat("_grid(", k, ", "));
      spacing = spacing.value_or(Vec3{HUGE_VAL, HUGE_VAL, HUGE_VAL});
      for (unsigned a = 0; a < grid.dim; ++a)
        (*spacing)[a] = std::min((*spacing)[a], grid.spacing[a]);
    }
  }
  return spacing;
}

/// A parser holds its variables by address and its stack within, so each thread needs its own.
struct BoundParser {
  /// The parser's variables are those of Variables, the properties' parts, and the temporaries.
  explicit BoundParser(const Value &source, const std::size_t n_properties = 0,
                       const unsigned n_temporaries = 0)
      : variables(variable::count + 2 * n_properties + n_temporaries) {
    define_functions(parser);
    if (source.grids && !source.grids->empty())
      parser.DefineFun("_grid", read_grid_at, false);
    parser.ClearConst(); // Its _pi has only 13 digits.
    parser.DefineConst("_pi", M_PI);
    parser.DefineConst("_e", M_E);
    for (const auto &[name, value] : *source.constants)
      if (source.text.find(name) != std::string::npos)
        parser.DefineConst(name, value);
    double *next = variables.data();
    for (const std::string &name : variable_names)
      parser.DefineVar(name, next++);
    for (std::size_t k = 0; k < 2 * n_properties; ++k)
      parser.DefineVar(concat("_p", k), next++);
    for (unsigned k = 0; k < n_temporaries; ++k)
      parser.DefineVar(concat("_t", k), next++);
    // The optimizer cuts constant operands of && and || to integers, which makes 0.5 false.
    parser.EnableOptimizer(source.text.find_first_of("&|") == std::string::npos);
    parser.SetExpr(source.text);
  }

  std::vector<double> variables;
  mu::Parser parser;
};

/// Refuses what muParser would accept and take for something that its writer did not mean.
void check_for_traps(const Value &source) {
  struct Level {
    bool any_count = false; ///< In a call that takes any number of arguments.
    unsigned n_commas = 0;
    bool tight_comma = false; ///< One stood between two digits.
    bool compared = false;
  };
  std::vector<Level> levels(1);
  const std::string text = ' ' + source.text + ' ', shown = quote(source.text);
  std::string name;
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    const char c = text[i];
    Level &level = levels.back();
    if (c == '(')
      levels.push_back({name == "min" || name == "max" || name == "sum" || name == "avg"});
    else if (c == ')' && levels.size() > 1)
      levels.pop_back();
    else if (c == ',') {
      if (levels.size() == 1)
        source.reject(shown, " has a comma where one value is expected. ", decimal_hint,
                      " Separate the entries of a vector or matrix by ';'.");
      level.compared = false;
      level.tight_comma = level.tight_comma || (is_digit(text[i - 1]) && is_digit(text[i + 1]));
      if (++level.n_commas > 1 && level.any_count && level.tight_comma)
        source.reject(shown, " may hold a decimal comma. ", decimal_hint,
                      " If the comma separates two arguments, put a space after it.");
    } else if (c == '<' || c == '>' || ((c == '=' || c == '!') && text[i + 1] == '=')) {
      if (level.compared)
        source.reject(shown, " chains comparisons. Write a < x && x < b.");
      level.compared = true;
      i += text[i + 1] == '=' ? 1 : 0;
    } else if (c == '=')
      source.reject(shown, " has a single '=', which would assign. Compare with '=='.");
    else if (c == '&' || c == '|' || c == '?' || c == ':')
      level.compared = false;

    if (is_name_character(c))
      name = is_name_character(text[i - 1]) ? name + c : std::string(1, c);
    else if (c != ' ' && c != '\t')
      name.clear();
  }
}

void check_names(const Value &source, const mu::varmap_type &used, const Scope &scope) {
  std::vector<std::string> known = names_in(scope);
  for (const auto &constant : *source.constants)
    known.push_back(constant.first);
  if (source.definitions) {
    for (const auto &definition : source.definitions->formulas)
      known.push_back(definition.first);
    for (const Property &property : source.definitions->properties)
      if (scope.material)
        known.push_back(property.name);
  }
  for (const auto &variable : used)
    if (std::find(known.begin(), known.end(), variable.first) == known.end() &&
        !(variable.second && variable.first[0] == '_'))
      source.reject("the formula ", quote(source.text), " uses ", quote(variable.first),
                    variable.second ? ", which is not available here" : ", which is not defined",
                    ". It may use ", join(known), '.',
                    variable.first == "i" || variable.first == "j" ? " The imaginary unit is I."
                                                                   : "");
}

std::string explain(const mu::ParserError &error, const std::string &text) {
  if (error.GetCode() == mu::ecTOO_MANY_PARAMS || error.GetCode() == mu::ecUNEXPECTED_ARG ||
      error.GetCode() == mu::ecUNEXPECTED_ARG_SEP)
    return concat("it has a comma too many. ", decimal_hint);
  if (error.GetCode() == mu::ecUNEXPECTED_PARENS && error.GetToken() == "(") {
    const std::string before =
        trim(text.substr(0, text.find('(', std::max(error.GetPos() - 1, 0))));
    const auto start = std::find_if_not(before.rbegin(), before.rend(), is_name_character).base();
    return concat(quote(std::string(start, before.end())),
                  " stands before a '(', but is not a function. A product needs its '*'.");
  }
  if (text.find("**") != std::string::npos)
    return "it has '**'. A power is written ^.";
  if (error.GetCode() == mu::ecUNEXPECTED_VAR &&
      (error.GetToken() == "j" || error.GetToken() == "i"))
    return "it has a letter right after a number. The imaginary unit is I, as in 2*I.";
  return valid_utf8(error.GetMsg());
}

} // namespace

/// The place of a formula's parser among each thread's parsers. A later formula takes it over, so
/// that a long loop over formulas does not fill the memory.
struct Formula::Slot {
  Slot() {
    const std::lock_guard lock(book().mutex);
    serial = ++book().n_given;
    index =
        book().free.empty() ? book().n_places++ : book().free.extract(book().free.begin()).value();
  }
  Slot(const Slot &) = delete;
  ~Slot() {
    const std::lock_guard lock(book().mutex);
    book().free.insert(index);
  }

  std::size_t index = 0;
  std::size_t serial = 0; ///< It tells this formula from the earlier ones with that index.

private:
  struct Book {
    std::mutex mutex;
    std::size_t n_given = 0, n_places = 0;
    std::set<std::size_t> free;
  };
  static Book &book() {
    static Book *const only = new Book; // A formula may outlive the static objects.
    return *only;
  }
};

Formula::Formula(const Value &from, const Scope &scope) {
  auto [real, imaginary] = parts_of(from, scope);
  if (imaginary && imaginary->constant() != 0.)
    from.reject(quote(from.text), " is complex, and must be real here.",
                from.where.find(": Constants") != std::string::npos
                    ? " Give a complex value under Definitions."
                    : "");
  *this = std::move(real);
}

std::pair<Formula, std::optional<Formula>> Formula::parts_of(const Value &from,
                                                             const Scope &scope) {
  if (from.empty())
    from.reject("a value is missing.");
  Formula real;
  real.source = from;
  if (real.fixed = parse_number<double>(from.text); real.fixed && std::isfinite(*real.fixed))
    return {std::move(real), std::nullopt};

  for (const unsigned k : {0, 1})
    if (scope.groups && (k == 0 ? scope.material : scope.boundary)) {
      const Groups &groups = k == 0 ? scope.groups->materials : scope.groups->boundaries;
      for (const MeshGroup &group : groups)
        for (const unsigned id : group.ids)
          if (group.number && !find_group(groups, std::to_string(id)))
            real.numbers[k].emplace(id, *group.number);
    }
  if (!Expansion::is_needed(from)) {
    real.compile(real.prepare(from, scope), scope);
    return {std::move(real), std::nullopt};
  }
  const Expansion expansion(from, [&](const Value &part) { return real.prepare(part, scope); });
  for (const Property *property : expansion.properties)
    real.add_property(*property, scope);
  std::optional<Formula> imaginary;
  if (expansion.result.is_complex) {
    imaginary = real;
    imaginary->compile(expansion.result.imaginary.text(imaginary->n_temporaries), scope);
  }
  real.compile(expansion.result.real.text(real.n_temporaries), scope);
  return {std::move(real), std::move(imaginary)};
}

std::string Formula::prepare(const Value &part, const Scope &scope) {
  Value own = part;
  for (const unsigned k : {0, 1})
    if (scope.groups && (k == 0 ? scope.material : scope.boundary))
      own.text = expand_group_tests(own, variable_names[variable::material + k], *scope.groups,
                                    compared[k]);
  check_for_traps(own);
  return own.text;
}

void Formula::add_property(const Property &property, const Scope &scope) {
  if (!scope.material)
    source.reject(quote(property.name), " depends on the material, which is not available here.");
  std::map<double, Complex> &by_id = properties.emplace_back();
  const Groups &groups = scope.groups->materials; // A generator's are not known yet.
  for (const auto &[name, value] : property.values)
    if (const auto group = find_group(groups, name)) {
      for (const unsigned id : group->ids)
        if (by_id.emplace(id, value).first->second != value)
          source.reject("Data/Materials gives the cells of ", group->label(), " two values of ",
                        quote(property.name), ", as two of its materials overlap.");
    } else if (const auto id = parse_number<double>(name); id && groups.empty())
      by_id.emplace(*id, value);
  for (const MeshGroup &group : groups)
    for (const unsigned id : group.ids)
      if (by_id.count(id) == 0)
        source.reject("Data/Materials has no row for the material ", group.label(), '.');
}

void Formula::compile(const std::string &text, const Scope &scope) {
  const Value from = source;
  source.text = text;
  spacing = number_grids(source);
  current = {source.grids.get(), true};
  try {
    const BoundParser trial(source, properties.size(), n_temporaries);
    const mu::varmap_type names = trial.parser.GetUsedVar();
    check_names(from, names, scope);
    for (std::size_t i = 0; i < used.size(); ++i)
      used[i] = names.count(variable_names[i]) + names.count('_' + variable_names[i]) != 0;
    const double number = trial.parser.Eval();
    fixed = names.empty() ? std::optional(number) : std::nullopt;
  } catch (const mu::ParserError &error) {
    source.reject("cannot read the formula ", quote(from.text), ": ", explain(error, source.text));
  }
  if (fixed && !std::isfinite(*fixed))
    source.reject(quote(from.text), " is not finite.");

  if (!fixed)
    slot = std::make_shared<Slot>();
}

struct Formula::Evaluator : BoundParser {
  using BoundParser::BoundParser;

  BlockEvaluator in_blocks{parser, variables};
  IntervalEvaluator on_intervals{parser, variables.data()};
};

Formula::Evaluator &Formula::evaluator_for(const Variables &variables) const {
  thread_local std::vector<std::pair<std::size_t, std::unique_ptr<Evaluator>>> evaluators;
  if (slot->index >= evaluators.size())
    evaluators.resize(slot->index + 1);
  auto &[serial, evaluator] = evaluators[slot->index];
  if (serial != slot->serial) {
    current = {source.grids.get(), true};
    evaluator = std::make_unique<Evaluator>(source, properties.size(), n_temporaries);
    serial = slot->serial;
  }
  auto next = std::copy(variables.begin(), variables.end(), evaluator->variables.begin());
  for (const std::map<double, Complex> &by_id : properties) {
    const auto row = by_id.find(variables[variable::own_material]);
    if (row == by_id.end())
      source.reject("Data/Materials has no row for the material ",
                    variables[variable::own_material], '.');
    *next++ = row->second.real();
    *next++ = row->second.imag();
  }
  for (const unsigned k : {0, 1}) {
    const double id = variables[variable::own_material + k];
    const auto number = numbers[k].find(id);
    evaluator->variables[variable::material + k] = number == numbers[k].end() ? id : number->second;
  }
  current = {source.grids.get(), variables[variable::in_layer] != 0};
  return *evaluator;
}

double Formula::evaluate(const Variables &variables) const {
  return evaluator_for(variables).parser.Eval();
}

std::array<double, 2> Formula::bounds(const Variables &lower, const Variables &upper) const {
  if (fixed)
    return {*fixed, *fixed};
  Evaluator &evaluator = evaluator_for(lower);
  thread_local std::vector<Interval> given;
  given.resize(evaluator.variables.size());
  for (unsigned k = 0; k < given.size(); ++k)
    given[k] = {evaluator.variables[k], k <= variable::t ? upper[k] : evaluator.variables[k]};
  const auto [low, high] = evaluator.on_intervals(given.data());
  return {low, high};
}

void Formula::operator()(const Variables &common, const std::vector<Column> &columns,
                         const std::size_t n, double *const out,
                         const std::size_t out_stride) const {
  if (fixed) {
    for (std::size_t i = 0; i < n; ++i)
      out[i * out_stride] = *fixed;
    return;
  }
  constexpr std::size_t block_size = BlockEvaluator::block_size;
  Evaluator &evaluator = evaluator_for(common);
  std::vector<std::array<double, block_size>> blocks(columns.size());
  std::vector<const double *> by_variable(evaluator.variables.size());
  for (std::size_t first = 0; first < n; first += block_size) {
    const std::size_t count = std::min(block_size, n - first);
    // A block that is not full repeats its last point, and pays only if it is nearly full.
    const double *values = nullptr;
    if (2 * count > block_size) {
      for (std::size_t k = 0; k < columns.size(); ++k) {
        const auto [index, column, stride] = columns[k];
        for (std::size_t i = 0; i < count; ++i)
          blocks[k][i] = column[(first + i) * stride];
        std::fill(blocks[k].begin() + count, blocks[k].end(), blocks[k][count - 1]);
        by_variable[index] = blocks[k].data();
      }
      values = evaluator.in_blocks(by_variable.data());
    }
    for (std::size_t i = 0; values && i < count; ++i)
      out[(first + i) * out_stride] = values[i];
    for (std::size_t i = first; !values && i < first + count; ++i) {
      for (const auto &[index, column, stride] : columns)
        evaluator.variables[index] = column[i * stride];
      out[i * out_stride] = evaluator.parser.Eval();
    }
  }
}

Formula read_patch_formula(Value entry, const unsigned dim) {
  if (entry.constants->count("s") > 0)
    entry.reject("s is its parameter. Give the constant s another name.");
  for (std::size_t at = entry.find_word("s"); at != std::string::npos; at = entry.find_word("s"))
    entry.text.insert(at, "_");
  return {entry, Scope{0, false, false, dim == 3}};
}

void check_constant_name(const Value &name) {
  const std::string &text = name.text;
  if (text.empty() || is_digit(text[0]) ||
      !std::all_of(text.begin(), text.end(), is_name_character))
    name.reject(quote(text), " is not a name: use ASCII letters, digits and '_', a letter first.");
  if (std::find(variable_names.begin(), variable_names.end(), text) != variable_names.end())
    name.reject(quote(text), " is a variable's name. Give the constant another.");
  static const BoundParser any(Value{"0", "", false, std::make_shared<Constants>()});
  if (any.parser.GetFunDef().count(text) != 0)
    name.reject(quote(text), " is a function's name. Give the constant another.");
}

} // namespace steklov::command
