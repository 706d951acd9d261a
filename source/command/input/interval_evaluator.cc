#include "command/input/interval_evaluator.h"

#include <algorithm>
#include <cmath>

namespace steklov::command {
namespace {

constexpr Interval anything{-HUGE_VAL, HUGE_VAL};

/// The least interval that holds those of the values that are numbers.
Interval hull(const std::initializer_list<double> values) {
  Interval result{NAN, NAN};
  for (const double value : values)
    result = {std::fmin(result.low, value), std::fmax(result.high, value)};
  return result;
}

bool holds(const Interval &x, const double value) {
  return x.low <= value && value <= x.high;
}

/// A test's values, given whether it may be false, and whether it may be true.
Interval truth(const bool may_fail, const bool may_hold) {
  return {may_fail ? 0. : 1., may_hold ? 1. : 0.};
}

Interval as_truth(const Interval &x) {
  return truth(holds(x, 0), x.low != 0 || x.high != 0);
}

Interval raise(const Interval &x, const Interval &y) {
  const double nearest = std::clamp(0., std::min(x.low, x.high), std::max(x.low, x.high));
  if (y.low == 2 && y.high == 2)
    return hull({x.low * x.low, x.high * x.high, nearest * nearest});
  if (nearest == 0 && y.low < 0 && x.low < 0 && std::pow(-1, y.low) < 0)
    return anything;
  return hull({std::pow(x.low, y.low), std::pow(x.low, y.high), std::pow(x.high, y.low),
               std::pow(x.high, y.high), std::pow(nearest, y.low), std::pow(nearest, y.high)});
}

Interval operate(const mu::ECmdCode code, const Interval &x, const Interval &y) {
  const bool meet = x.low <= y.high && y.low <= x.high, differ = x.low != y.high || x.high != y.low;
  switch (code) {
  case mu::cmLE:
    return truth(x.high > y.low, x.low <= y.high);
  case mu::cmGE:
    return truth(x.low < y.high, x.high >= y.low);
  case mu::cmLT:
    return truth(x.high >= y.low, x.low < y.high);
  case mu::cmGT:
    return truth(x.low <= y.high, x.high > y.low);
  case mu::cmEQ:
    return truth(differ, meet);
  case mu::cmNEQ:
    return truth(meet, differ);
  case mu::cmADD:
    return {x.low + y.low, x.high + y.high};
  case mu::cmSUB:
    return {x.low - y.high, x.high - y.low};
  case mu::cmMUL:
    return hull({x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high});
  case mu::cmDIV:
    return y.low < 0 && y.high > 0
               ? anything
               : hull({x.low / y.low, x.low / y.high, x.high / y.low, x.high / y.high});
  case mu::cmLAND:
    return {as_truth(x).low * as_truth(y).low, as_truth(x).high * as_truth(y).high};
  case mu::cmLOR:
    return {std::max(as_truth(x).low, as_truth(y).low),
            std::max(as_truth(x).high, as_truth(y).high)};
  default:
    return raise(x, y);
  }
}

Interval sine_or_cosine(const Interval &x, const bool is_sine) {
  const double delay = is_sine ? M_PI / 2 : 0;
  const auto reaches = [&](const double angle) {
    return std::floor((x.high - delay - angle) / (2 * M_PI)) >=
           std::ceil((x.low - delay - angle) / (2 * M_PI));
  };
  const Interval ends = is_sine ? hull({std::sin(x.low), std::sin(x.high)})
                                : hull({std::cos(x.low), std::cos(x.high)});
  return {reaches(M_PI) ? -1 : ends.low, reaches(0) ? 1 : ends.high};
}

Interval choose(const Interval &condition, const Interval &yes, const Interval &no) {
  const Interval test = as_truth(condition);
  return test.low == 1 ? yes : test.high == 0 ? no : hull({yes.low, yes.high, no.low, no.high});
}

} // namespace

IntervalEvaluator::IntervalEvaluator(const mu::Parser &parser, const double *const variables)
    : parser(parser), variables(variables) {
  for (const auto &[name, callback] : parser.GetFunDef())
    names[callback.GetAddr()] = name;
}

Interval IntervalEvaluator::call(const mu::generic_callable_type &function, const int count,
                                 const Interval *const arguments) const {
  const auto entry = names.find(reinterpret_cast<const void *>(function._pRawFun));
  const std::string_view name = entry == names.end() ? std::string_view() : entry->second;
  const Interval &x = arguments[0];
  if (name == "sin" || name == "cos")
    return sine_or_cosine(x, name == "sin");
  if (name == "pow")
    return raise(x, arguments[1]);
  if (name == "if")
    return choose(x, arguments[1], arguments[2]);
  if (count == 1) { // All others turn, or leave their domain, only at these points.
    Interval result = hull({function.call_fun<1>(x.low), function.call_fun<1>(x.high)});
    for (const double turn : {-1., 0., 1.})
      if (x.low < turn && turn < x.high)
        result = hull({result.low, result.high, function.call_fun<1>(turn)});
    return result;
  }
  if (count == 2) {
    const Interval &y = arguments[1];
    if (name == "atan2" && holds(x, 0) && y.low < 0 && x.low < x.high)
      return {-M_PI, M_PI};
    return hull({function.call_fun<2>(x.low, y.low), function.call_fun<2>(x.low, y.high),
                 function.call_fun<2>(x.high, y.low), function.call_fun<2>(x.high, y.high)});
  }
  // The functions of any number of arguments grow with each of them.
  std::vector<double> lows, highs;
  for (int k = 0; k < -count; ++k) {
    lows.push_back(arguments[k].low);
    highs.push_back(arguments[k].high);
  }
  return {function.call_multfun(lows.data(), -count), function.call_multfun(highs.data(), -count)};
}

Interval IntervalEvaluator::operator()(Interval *const given) {
  stack.clear();
  is_undecided.clear();
  const auto pop = [&] {
    const Interval top = stack.back();
    stack.pop_back();
    return top;
  };
  for (const mu::SToken *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token)
    switch (const mu::ECmdCode code = token->Cmd) {
    case mu::cmVAL:
      stack.push_back({token->Val.data2, token->Val.data2});
      break;
    case mu::cmVAR:
      stack.push_back(given[token->Val.ptr - variables]);
      break;
    case mu::cmVARMUL: {
      const auto [low, high] = given[token->Val.ptr - variables];
      stack.push_back(hull(
          {low * token->Val.data + token->Val.data2, high * token->Val.data + token->Val.data2}));
      break;
    }
    case mu::cmVARPOW2:
    case mu::cmVARPOW3:
    case mu::cmVARPOW4: {
      const double exponent = 2 + code - mu::cmVARPOW2;
      stack.push_back(raise(given[token->Val.ptr - variables], {exponent, exponent}));
      break;
    }
    case mu::cmASSIGN:
      given[token->Oprt.ptr - variables] = pop();
      stack.back() = given[token->Oprt.ptr - variables];
      break;
    case mu::cmIF: {
      const Interval test = as_truth(pop());
      is_undecided.push_back(test.low != test.high);
      token += test.high == 0 ? token->Oprt.offset : 0;
      break;
    }
    case mu::cmELSE: // The jump passes over the condition's end.
      if (!is_undecided.back()) {
        is_undecided.pop_back();
        token += token->Oprt.offset;
      }
      break;
    case mu::cmENDIF:
      if (is_undecided.back()) {
        const Interval no = pop();
        stack.back() = choose({0, 1}, stack.back(), no);
      }
      is_undecided.pop_back();
      break;
    case mu::cmFUNC: {
      if (token->Fun.argc == 0 || token->Fun.argc > 3)
        return {NAN, NAN};
      const std::size_t first = stack.size() - std::abs(token->Fun.argc);
      stack[first] = call(token->Fun.cb, token->Fun.argc, &stack[first]);
      stack.resize(first + 1);
      break;
    }
    default: {
      if (code > mu::cmLOR) // muParser lists the binary operators first.
        return {NAN, NAN};
      const Interval right = pop();
      stack.back() = operate(code, stack.back(), right);
    }
    }
  return stack.back();
}

} // namespace steklov::command
