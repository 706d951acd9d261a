#include <steklov/leaf/separable_part.h>

#include <utility>

namespace steklov::internal {
namespace {

/// Variations below this share of a coefficient's size are rounding errors.
constexpr double rounding = 2e-15;

double largest(const Planar &x) {
  double result = 0;
  const double *entries = x.part(0);
  for (std::size_t i = 0, n = x.n_parts() * x.size(); i < n; ++i)
    result = std::max(result, std::abs(entries[i]));
  return result;
}

/// Fits coefficients by functions of one coordinate, in the least-squares sense.
class Fitter {
public:
  explicit Fitter(const LeafAction &action)
      : dim(action.reference.dim), n(action.reference.p - 2), extents(action.inner_extents()),
        average({1, n, 1}), spread(filled({n, 1, 1}, 1)) {
    for (std::size_t i = 0; i < n; ++i)
      average.set(i, action.reference.inner_basis.weights[i] / 2);
  }

  Planar everywhere(const Planar &coefficient) const {
    return coefficient.size() == 1 ? filled(extents, coefficient.at(0)) : coefficient;
  }

  Complex mean(const Planar &coefficient) const {
    Planar result = everywhere(coefficient);
    contract(all_but(3, average), result, result);
    return result.at(0);
  }

  /// Moves the term's separable share to `axes`, and leaves the rest in it. Returns the size of
  /// that rest, relative to the term's.
  double extract(Term &term, std::vector<AxisOperator> &axes) const {
    const unsigned order = term.orders[0] + term.orders[1] + term.orders[2];
    Planar &rest = term.coefficient;
    const double size = largest(rest);
    bool first = true;
    for (unsigned a = 0; a < dim; ++a) {
      if (term.orders[a] != order)
        continue;
      // Taking out one value first keeps a constant exact.
      if (std::exchange(first, false)) {
        axes[a][order] = filled({n, 1, 1}, rest.at(0));
        multiply(-1., filled(rest.extents(), rest.at(0)), rest, Into::add);
      }
      if (rest.size() == 1)
        break;
      Planar line;
      contract(all_but(a, average), rest, line);
      if (largest(line) > rounding / 4 * size) {
        contract(all_but(a, spread), line, rest, Into::add, -1);
        line.reshape({n, 1, 1}, line.n_parts());
        multiply(1., line, axes[a][order], Into::add);
      }
    }
    return size == 0 ? 0 : largest(rest) / size;
  }

  std::vector<AxisOperator> zero_axes() const {
    const Planar zero({n, 1, 1});
    return {dim, {zero, zero, zero}};
  }

private:
  std::array<const Planar *, 3> all_but(const unsigned axis, const Planar &matrix) const {
    std::array<const Planar *, 3> matrices{};
    for (unsigned a = 0; a < dim; ++a)
      if (a != axis)
        matrices[a] = &matrix;
    return matrices;
  }

  unsigned dim;
  std::size_t n;
  Extents extents;
  Planar average, spread;
};

bool has_order(const Term &term, const unsigned order) {
  return *std::max_element(term.orders.begin(), term.orders.end()) == order;
}

/// Fits the terms times `row_factor`. Returns the largest relative misfit of a second derivative.
double fit(const LeafAction &action, const Fitter &fitter, const bool convection,
           SeparablePart &part) {
  part.axes = fitter.zero_axes();
  part.remainder.clear();
  double worst = 0;
  for (Term term : action.terms) {
    if (part.row_factor.size() > 1)
      multiply(part.row_factor, fitter.everywhere(term.coefficient), term.coefficient);
    const double misfit = convection || !has_order(term, 1) ? fitter.extract(term, part.axes)
                                                            : largest(term.coefficient) > 0;
    if (has_order(term, 2))
      worst = std::max(worst, misfit);
    if (misfit > rounding)
      part.remainder.push_back(std::move(term));
  }
  return worst;
}

} // namespace

SeparablePart::SeparablePart(const LeafAction &action, const bool convection)
    : row_factor(filled({1, 1, 1}, 1)) {
  const Fitter fitter(action);
  const double misfit = fit(action, fitter, convection, *this);
  if (misfit <= rounding)
    return;

  // A scalar diffusion coefficient multiplies all second derivatives, and can be divided out.
  SeparablePart scaled = *this;
  Planar &factor = scaled.row_factor;
  factor.set_zero(action.inner_extents());
  for (const Term &term : action.terms)
    if (has_order(term, 2))
      multiply(1. / fitter.mean(term.coefficient), fitter.everywhere(term.coefficient), factor,
               Into::add);
  for (std::size_t i = 0; i < factor.size(); ++i)
    factor.set(i, reciprocal(factor.at(i)));
  if (std::isfinite(norm(factor)) && fit(action, fitter, convection, scaled) < misfit / 2)
    *this = std::move(scaled);
}

Planar axis_matrix(const AxisOperator &axis, const std::array<Planar, 3> &derivatives) {
  const Extents &extents = derivatives[0].extents();
  const Planar ones = filled({extents[1], 1, 1}, 1);
  Planar matrix(extents), rows;
  for (unsigned order = 0; order < 3; ++order) {
    contract(ones, 1, axis[order], rows);
    multiply(rows, derivatives[order], matrix, Into::add);
  }
  return matrix;
}

bool is_uniform(const Planar &values) {
  for (std::size_t i = 1; i < values.size(); ++i)
    if (values.at(i) != values.at(0))
      return false;
  return true;
}

} // namespace steklov::internal
