#include "command/input/terms.h"

#include "command/input/functions.h"

#include <muParser.h>

#include <algorithm>
#include <iomanip>

namespace steklov::command {
namespace {

Term of(const char *function, const Term &x) {
  return Term::call(function, {x});
}

Term size_of(const ComplexTerm &z) {
  return of("sqrt", z.real * z.real + z.imaginary * z.imaginary);
}

Term angle_of(const ComplexTerm &z) {
  return Term::call("atan2", {z.imaginary, z.real});
}

ComplexTerm from_polar(const Term &size, const Term &angle) {
  return {size * of("cos", angle), size * of("sin", angle), true};
}

ComplexTerm complex_power(const ComplexTerm &z, const ComplexTerm &w) {
  constexpr double most_factors = 64;
  if (w.is_complex)
    return *complex_function("exp", combine(w, '*', *complex_function("log", z)));
  const double n = w.real.constant().value_or(0.5);
  if (n != std::floor(n) || std::abs(n) > most_factors)
    return from_polar(Term::operation(size_of(z), "^", w.real), w.real * angle_of(z));
  ComplexTerm result{1, 0, true}, square = z;
  for (auto bits = unsigned(std::abs(n)); bits > 0; bits /= 2) {
    if (bits % 2 == 1)
      result = combine(result, '*', square);
    square = combine(square, '*', square);
  }
  return n < 0 ? combine({1}, '/', result) : result;
}

} // namespace

Term::Term(const double number)
    : Term(Node{{concat('(', std::setprecision(17), number == 0 ? 0 : number, ')')}, {}, number}) {}

Term Term::named(std::string name) {
  return Term(Node{{std::move(name)}, {}, {}});
}

Term Term::folded(Node given) {
  const Term term(std::move(given));
  const std::vector<Term> &arguments = term.node->arguments;
  if (!std::all_of(arguments.begin(), arguments.end(), [](auto &x) { return x.constant(); }))
    return term;
  try {
    thread_local mu::Parser parser = [] {
      mu::Parser own;
      define_functions(own);
      own.EnableOptimizer(false);
      return own;
    }();
    unsigned n_variables = 0;
    parser.SetExpr(term.text(n_variables));
    const double value = parser.Eval();
    return std::isfinite(value) ? value : term;
  } catch (const mu::ParserError &) { // It reads a grid, or the whole formula will be refused.
    return term;
  }
}

Term Term::call(const std::string &function, std::vector<Term> arguments) {
  std::vector<std::string> marks(arguments.size(), ",");
  marks[0] = function + '(';
  marks.emplace_back(")");
  return folded({std::move(marks), std::move(arguments), {}});
}

Term Term::operation(const Term &x, const std::string &sign, const Term &y) {
  return folded({{"(", sign, ")"}, {x, y}, {}});
}

Term Term::choice(const Term &condition, const Term &yes, const Term &no) {
  if (condition.constant())
    return condition.constant() != 0. ? yes : no;
  if (yes.constant() && yes.constant() == no.constant())
    return yes;
  return Term(Node{{"(", "?", ":", ")"}, {condition, yes, no}, {}});
}

Term operator+(const Term &x, const Term &y) {
  return x.constant() == 0. ? y : y.constant() == 0. ? x : Term::operation(x, "+", y);
}

Term operator-(const Term &x, const Term &y) {
  return y.constant() == 0. ? x : Term::operation(x, "-", y);
}

Term operator*(const Term &x, const Term &y) {
  if (x.constant() == 0. || y.constant() == 1.)
    return x;
  return y.constant() == 0. || x.constant() == 1. ? y : Term::operation(x, "*", y);
}

Term operator/(const Term &x, const Term &y) {
  return y.constant() == 1. || (x.constant() == 0. && y.constant() != 0.)
             ? x
             : Term::operation(x, "/", y);
}

class Term::Writer {
public:
  explicit Writer(const Node &root) {
    count(root);
    write(root);
  }

  std::string text;
  unsigned n_variables = 0;

private:
  void count(const Node &node) {
    if (uses[&node]++ == 0)
      for (const Term &argument : node.arguments)
        count(*argument.node);
  }

  void write(const Node &node) {
    constexpr std::size_t too_long = 100'000; // muParser refuses far less.
    if (const auto found = assigned.find(&node);
        found != assigned.end() || text.size() > too_long) {
      text += found == assigned.end() ? "" : concat("_t", found->second);
      return;
    }
    const bool is_kept = uses[&node] > 1 && !node.arguments.empty();
    const unsigned variable = is_kept ? n_variables++ : 0;
    text += (is_kept ? concat("(_t", variable, '=') : "") + node.marks[0];
    for (std::size_t k = 0; k < node.arguments.size(); ++k) {
      // What a branch assigns is not known outside it.
      const bool is_branch = k > 0 && node.marks[1] == "?";
      const auto outside = is_branch ? std::optional(assigned) : std::nullopt;
      write(*node.arguments[k].node);
      if (outside)
        assigned = *outside;
      text += node.marks[k + 1];
    }
    if (is_kept) {
      text += ')';
      assigned[&node] = variable;
    }
  }

  std::map<const Node *, unsigned> uses, assigned;
};

std::string Term::text(unsigned &n_variables) const {
  Writer writer(*node);
  n_variables = writer.n_variables;
  return std::move(writer.text);
}

ComplexTerm combine(const ComplexTerm &x, const char sign, const ComplexTerm &y) {
  if (!x.is_complex && !y.is_complex)
    return {Term::operation(x.real, {sign}, y.real)};
  const Term &a = x.real, &b = x.imaginary, &c = y.real, &d = y.imaginary;
  switch (sign) {
  case '+':
    return {a + c, b + d, true};
  case '-':
    return {a - c, b - d, true};
  case '*':
    return {a * c - b * d, a * d + b * c, true};
  case '/': {
    if (d.constant() == 0.)
      return {a / c, b / c, true};
    const Term square = c * c + d * d;
    return {(a * c + b * d) / square, (b * c - a * d) / square, true};
  }
  default:
    return complex_power(x, y);
  }
}

std::optional<ComplexTerm> complex_function(const std::string &name, const ComplexTerm &z) {
  const Term &a = z.real, &b = z.imaginary;
  if (name == "real" || name == "imag")
    return {{name == "real" ? a : b}};
  if (name == "abs" || name == "arg")
    return {{name == "abs" ? size_of(z) : angle_of(z)}};
  if (name == "conj")
    return {{a, 0 - b, z.is_complex}};
  if (name == "exp")
    return from_polar(of("exp", a), b);
  if (name == "log" || name == "ln")
    return {{of("log", size_of(z)), angle_of(z), true}};
  if (name == "sqrt")
    return from_polar(of("sqrt", size_of(z)), angle_of(z) / 2);
  if (name == "sin")
    return {{of("sin", a) * of("cosh", b), of("cos", a) * of("sinh", b), true}};
  if (name == "cos")
    return {{of("cos", a) * of("cosh", b), 0 - of("sin", a) * of("sinh", b), true}};
  if (name == "sinh" || name == "cosh") {
    const Term same = Term::call(name, {a}), other = of(name == "sinh" ? "cosh" : "sinh", a);
    return {{same * of("cos", b), other * of("sin", b), true}};
  }
  if (name == "tan" || name == "tanh")
    return combine(*complex_function("sin" + name.substr(3), z), '/',
                   *complex_function("cos" + name.substr(3), z));
  return {};
}

} // namespace steklov::command
