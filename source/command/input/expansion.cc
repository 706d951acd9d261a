#include "command/input/expansion.h"

#include "command/input/grids.h"

#include <algorithm>

namespace steklov::command {
namespace {

const std::array<std::string, 4> complex_only = {"real", "imag", "conj", "arg"};

bool is_grid(const Value &formula, const std::string &name) {
  return formula.grids && std::any_of(formula.grids->begin(), formula.grids->end(),
                                      [&](const Grid &grid) { return grid.name == name; });
}

/// What the readers of a formula and of its definitions share.
struct Shared {
  const std::function<std::string(const Value &)> &prepare;
  std::vector<const Property *> &properties;
  std::map<std::string, ComplexTerm> known = {};
  unsigned depth = 0;
};

/// Reads one formula, with muParser's order of the operators.
class FormulaReader {
public:
  /// The formula may use the first `n_visible` definitions.
  FormulaReader(const Value &formula, const std::size_t n_visible, Shared &shared)
      : formula(formula), text(shared.prepare(formula)), n_visible(n_visible), shared(shared) {}

  ComplexTerm read() {
    ComplexTerm whole = choice();
    if (skip_spaces() < text.size())
      refuse("an operator is missing before " + quote(text.substr(at)) + '.');
    return whole;
  }

private:
  [[noreturn]] void refuse(const std::string &cause) const {
    formula.reject("cannot read the formula ", quote(formula.text), ": ", cause);
  }

  std::size_t skip_spaces() {
    return at = std::min(text.find_first_not_of(" \t", at), text.size());
  }

  bool takes(const std::string &sign) {
    const bool is_next = text.compare(skip_spaces(), sign.size(), sign) == 0;
    at += is_next ? sign.size() : 0;
    return is_next;
  }

  void expect(const std::string &sign) {
    if (!takes(sign))
      refuse("a '" + sign + "' is missing.");
  }

  const Term &real(const ComplexTerm &z, const std::string &use) const {
    if (z.imaginary.constant() != 0.)
      refuse(use + " takes no complex number. Use real(), imag() or abs() of it.");
    return z.real;
  }

  ComplexTerm choose(const ComplexTerm &test, const ComplexTerm &yes, const ComplexTerm &no) const {
    const Term &condition = real(test, "a condition");
    return {Term::choice(condition, yes.real, no.real),
            Term::choice(condition, yes.imaginary, no.imaginary), yes.is_complex || no.is_complex};
  }

  ComplexTerm choice() {
    const ComplexTerm test = binary(0);
    if (!takes("?"))
      return test;
    const ComplexTerm yes = choice();
    expect(":");
    return choose(test, yes, choice());
  }

  /// The operators that go from left to right, starting with the weakest.
  ComplexTerm binary(const std::size_t level) {
    static const std::vector<std::vector<std::string>> signs = {
        {"||"}, {"&&"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"}};
    constexpr std::size_t first_arithmetic = 3;
    if (level == signs.size())
      return signed_power();
    for (ComplexTerm x = binary(level + 1);;) {
      const auto sign = std::find_if(signs[level].begin(), signs[level].end(),
                                     [&](const std::string &own) { return takes(own); });
      if (sign == signs[level].end())
        return x;
      const ComplexTerm y = binary(level + 1);
      x = level >= first_arithmetic
              ? combine(x, (*sign)[0], y)
              : ComplexTerm{Term::operation(real(x, quote(*sign)), *sign, real(y, quote(*sign)))};
    }
  }

  ComplexTerm signed_power() {
    constexpr unsigned deepest = 300;
    if (++shared.depth > deepest)
      refuse("it is nested too deeply.");
    ComplexTerm x;
    if (takes("-"))
      x = combine({0}, '-', signed_power());
    else if (takes("+"))
      x = signed_power();
    else if (x = operand(); takes("^"))
      x = combine(x, '^', signed_power());
    --shared.depth;
    return x;
  }

  ComplexTerm operand() {
    if (takes("(")) {
      ComplexTerm inner = choice();
      expect(")");
      return inner;
    }
    const char *first = text.data() + at, *end = text.data() + text.size();
    if (double number = 0; first < end && (std::isdigit(std::uint8_t(*first)) || *first == '.'))
      if (const auto read = std::from_chars(first, end, number); read.ec == std::errc()) {
        at += read.ptr - first;
        return {number};
      }
    const std::string name(first, std::find_if_not(first, end, is_name_character));
    if (name.empty())
      refuse(first == end ? "it ends too soon."
                          : "a value is missing before " + quote(first) + '.');
    at += name.size();
    return takes("(") ? call(name) : look_up(name);
  }

  ComplexTerm call(const std::string &name) {
    std::vector<ComplexTerm> given;
    do
      given.push_back(choice());
    while (takes(","));
    expect(")");
    if (name == "if" && given.size() == 3)
      return choose(given[0], given[1], given[2]);
    if (name == "pow" && given.size() == 2)
      return combine(given[0], '^', given[1]);
    if (given.size() == 1 && !is_grid(formula, name) &&
        (given[0].is_complex || std::count(complex_only.begin(), complex_only.end(), name) > 0))
      if (const auto result = complex_function(name, given[0]))
        return *result;
    std::vector<Term> arguments(given.size());
    std::transform(given.begin(), given.end(), arguments.begin(),
                   [&](const ComplexTerm &z) { return real(z, name + "()"); });
    return {Term::call(name, std::move(arguments))};
  }

  ComplexTerm look_up(const std::string &name) {
    if (const auto constant = formula.constants->find(name); constant != formula.constants->end())
      return {constant->second};
    static const Definitions none;
    const Definitions &all = formula.definitions ? *formula.definitions : none;
    for (std::size_t k = 0; k < all.formulas.size(); ++k)
      if (all.formulas[k].first == name) {
        if (k >= n_visible)
          refuse(quote(name) + " is used before it is defined.");
        Value own = formula.with(all.formulas[k].second);
        own.where = concat(all.where, ", ", name);
        return remembered(name, [&] { return FormulaReader(own, k, shared).read(); });
      }
    for (const Property &property : all.properties)
      if (property.name == name)
        return remembered(name, [&] { return variables_of(property); });
    return name == "I" ? ComplexTerm{0, 1, true} : ComplexTerm{Term::named(name)};
  }

  ComplexTerm remembered(const std::string &name, const std::function<ComplexTerm()> &make) {
    const auto found = shared.known.find(name);
    return found != shared.known.end() ? found->second : shared.known[name] = make();
  }

  ComplexTerm variables_of(const Property &property) {
    if (!property.fault.empty())
      formula.reject("cannot use the column ", quote(property.name),
                     " of Data/Materials: ", property.fault);
    const std::size_t first = 2 * shared.properties.size();
    shared.properties.push_back(&property);
    const bool is_complex = std::any_of(property.values.begin(), property.values.end(),
                                        [](const auto &row) { return row.second.imag() != 0; });
    return {Term::named(concat("_p", first)), is_complex ? Term::named(concat("_p", first + 1)) : 0,
            is_complex};
  }

  const Value &formula;
  const std::string text;
  const std::size_t n_visible;
  Shared &shared;
  std::size_t at = 0;
};

} // namespace

bool Expansion::is_needed(const Value &formula) {
  const auto uses = [&](const std::string &name) {
    return formula.find_word(name) != std::string::npos && formula.constants->count(name) == 0 &&
           !is_grid(formula, name);
  };
  if (uses("I") || std::any_of(complex_only.begin(), complex_only.end(), uses))
    return true;
  const Definitions *all = formula.definitions.get();
  return all && (std::any_of(all->formulas.begin(), all->formulas.end(),
                             [&](const auto &entry) { return uses(entry.first); }) ||
                 std::any_of(all->properties.begin(), all->properties.end(),
                             [&](const Property &property) { return uses(property.name); }));
}

Expansion::Expansion(const Value &formula,
                     const std::function<std::string(const Value &)> &prepare) {
  Shared shared{prepare, properties};
  result = FormulaReader(formula, std::string::npos, shared).read();
}

} // namespace steklov::command
