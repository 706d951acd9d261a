#include "command/input/block_evaluator.h"

#include <algorithm>
#include <cmath>

namespace steklov::command {
namespace {

constexpr std::size_t block = BlockEvaluator::block_size;

template <typename Function>
void apply_unary(double *const x, const Function function) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < block; ++i)
    x[i] = function(x[i]);
}

/// Replaces the block `x` by a function of itself and the block after it.
template <typename Function>
void apply_binary(double *const x, const Function function) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < block; ++i)
    x[i] = function(x[i], x[block + i]);
}

/// muParser lists the binary operators first.
bool is_binary(const mu::ECmdCode code) {
  return code <= mu::cmLOR;
}

/// Calls `apply` with the function that a binary operator stands for.
template <typename Apply>
void with_operator(const mu::ECmdCode code, const Apply &apply) {
  switch (code) {
  case mu::cmLE:
    return apply(std::less_equal<>());
  case mu::cmGE:
    return apply(std::greater_equal<>());
  case mu::cmNEQ:
    return apply(std::not_equal_to<>());
  case mu::cmEQ:
    return apply(std::equal_to<>());
  case mu::cmLT:
    return apply(std::less<>());
  case mu::cmGT:
    return apply(std::greater<>());
  case mu::cmADD:
    return apply(std::plus<>());
  case mu::cmSUB:
    return apply(std::minus<>());
  case mu::cmMUL:
    return apply(std::multiplies<>());
  case mu::cmDIV:
    return apply(std::divides<>());
  case mu::cmLAND:
    return apply([](double a, double b) { return a != 0 && b != 0; });
  case mu::cmLOR:
    return apply([](double a, double b) { return a != 0 || b != 0; });
  default:
    return apply([](double a, double b) { return std::pow(a, b); });
  }
}

/// Replaces the block `x` by the result of a binary operator whose right side is a constant.
void apply_with_constant(const mu::ECmdCode code, double *const x, const double right) {
  if (code == mu::cmPOW && right == 2)
    return apply_unary(x, [](double a) { return a * a; });
  with_operator(code, [=](const auto function) {
    apply_unary(x, [=](double a) { return function(a, right); });
  });
}

/// `x` is the block of the first argument. A negative count is that of a function which takes any
/// number of arguments.
void call_function(const mu::generic_callable_type function, const int count, double *const x) {
  if (count == 1)
    apply_unary(x, [&](double a) { return function.call_fun<1>(a); });
  else if (count == 2)
    apply_binary(x, [&](double a, double b) { return function.call_fun<2>(a, b); });
  else if (count == 3)
    for (std::size_t i = 0; i < block; ++i)
      x[i] = function.call_fun<3>(x[i], x[block + i], x[2 * block + i]);
  else {
    std::vector<double> arguments(-count);
    for (std::size_t i = 0; i < block; ++i) {
      for (std::size_t k = 0; k < arguments.size(); ++k)
        arguments[k] = x[k * block + i];
      x[i] = function.call_multfun(arguments.data(), -count);
    }
  }
}

/// A variable, a small power of one, or a multiple of one plus a constant.
void apply_to_variable(const mu::SToken &token, double *const x) {
  const double factor = token.Val.data, constant = token.Val.data2;
  if (token.Cmd == mu::cmVARMUL)
    apply_unary(x, [=](double a) { return a * factor + constant; });
  else if (token.Cmd == mu::cmVARPOW2)
    apply_unary(x, [](double a) { return a * a; });
  else if (token.Cmd == mu::cmVARPOW3)
    apply_unary(x, [](double a) { return a * a * a; });
  else if (token.Cmd == mu::cmVARPOW4)
    apply_unary(x, [](double a) { return a * a * a * a; });
}

} // namespace

BlockEvaluator::BlockEvaluator(const mu::Parser &parser, const std::vector<double> &variables)
    : parser(parser), variables(variables.data()), assigned(variables.size()) {
  parser.Eval(); // muParser compiles a formula when it first evaluates it.
  stack.resize(block * parser.GetByteCode().GetSize());
}

const double *BlockEvaluator::operator()(const double **const columns) {
  double *end = stack.data(); // Of the entries in use.
  for (const mu::SToken *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token)
    switch (token->Cmd) {
    case mu::cmVAL:
      if (is_binary(token[1].Cmd)) {
        apply_with_constant(token[1].Cmd, end - block, token->Val.data2);
        ++token;
      } else
        end = std::fill_n(end, block, token->Val.data2);
      break;
    case mu::cmVAR:
    case mu::cmVARMUL:
    case mu::cmVARPOW2:
    case mu::cmVARPOW3:
    case mu::cmVARPOW4: {
      const double *const column = columns[token->Val.ptr - variables];
      end = column ? std::copy_n(column, block, end) : std::fill_n(end, block, *token->Val.ptr);
      apply_to_variable(*token, end - block);
      break;
    }
    case mu::cmASSIGN: {
      std::vector<double> &kept = assigned[token->Oprt.ptr - variables];
      end -= block;
      kept.assign(end, end + block);
      std::copy_n(end, block, end - block);
      columns[token->Oprt.ptr - variables] = kept.data();
      break;
    }
    case mu::cmIF:
      end -= block;
      if (const auto n_false = std::size_t(std::count(end, end + block, 0.)); n_false == block)
        token += token->Oprt.offset;
      else if (n_false > 0)
        return nullptr;
      break;
    case mu::cmELSE:
      token += token->Oprt.offset;
      break;
    case mu::cmENDIF:
      break;
    case mu::cmFUNC:
      if (token->Fun.argc == 0 || token->Fun.argc > 3)
        return nullptr;
      end -= block * (std::abs(token->Fun.argc) - 1);
      call_function(token->Fun.cb, token->Fun.argc, end - block);
      break;
    default:
      if (!is_binary(token->Cmd))
        return nullptr;
      end -= block;
      with_operator(token->Cmd, [&](const auto function) { apply_binary(end - block, function); });
    }
  return stack.data();
}

} // namespace steklov::command
