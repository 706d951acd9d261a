#include "leaf/interior/separable_part.h"

#include <utility>

namespace steklov::internal {
namespace {

/// Variations below this share of a coefficient's size are rounding errors.
constexpr double fit_rounding = 2e-15;

double largest(const Planar &x) {
  return max_norm(x.n_parts() * x.size(), x.part(0));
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

  /// The mean over the other axes.
  Planar line_of(const Planar &coefficient, const unsigned axis) const {
    Planar line;
    contract(all_but(axis, average), coefficient, line);
    line.reshape({line.size(), 1, 1}, line.n_parts());
    return line;
  }

  Planar spread_out(Planar line, const unsigned axis) const {
    Extents shape{1, 1, 1};
    shape[axis] = line.size();
    line.reshape(shape, line.n_parts());
    Planar result;
    contract(all_but(axis, spread), line, result);
    return result;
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
        axes[a].coefficients[order] = filled({n, 1, 1}, rest.at(0));
        multiply(-1., filled(rest.extents(), rest.at(0)), rest, Into::add);
      }
      if (rest.size() == 1)
        break;
      if (const Planar line = line_of(rest, a); largest(line) > fit_rounding / 4 * size) {
        multiply(-1., spread_out(line, a), rest, Into::add);
        multiply(1., line, axes[a].coefficients[order], Into::add);
      }
    }
    return size == 0 ? 0 : largest(rest) / size;
  }

  std::vector<AxisOperator> zero_axes() const {
    const Planar zero({n, 1, 1});
    return {dim, {{zero, zero, zero}, {}}};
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

Planar quotient(const Planar &x, Planar y) {
  for (std::size_t i = 0; i < y.size(); ++i)
    y.set(i, x.at(x.size() == 1 ? 0 : i) * reciprocal(y.at(i)));
  return y;
}

unsigned axis_of(const Term &term) {
  return std::max_element(term.orders.begin(), term.orders.end()) - term.orders.begin();
}

/// The terms, with the diagonal of a legendre leaf's deviation put back into them.
std::vector<Term> pointwise_terms(const LeafAction &action) {
  std::vector<Term> terms = action.terms;
  for (Term &term : terms)
    if (const Planar &deviation = action.deviation[axis_of(term)][axis_of(term)];
        has_order(term, 2) && !deviation.empty())
      multiply(action.inverse_volume, deviation, term.coefficient, Into::add, -1);
  return terms;
}

/// Fits the terms times `row_factor`. Returns the largest relative misfit of a second derivative.
double fit(const std::vector<Term> &terms, const Fitter &fitter, const bool convection,
           SeparablePart &part) {
  part.axes = fitter.zero_axes();
  part.remainder.clear();
  double worst = 0;
  for (Term term : terms) {
    if (part.row_factor.size() > 1)
      multiply(part.row_factor, fitter.everywhere(term.coefficient), term.coefficient);
    const double misfit = convection || !has_order(term, 1) ? fitter.extract(term, part.axes)
                                                            : largest(term.coefficient) > 0;
    if (has_order(term, 2))
      worst = std::max(worst, misfit);
    if (misfit > fit_rounding)
      part.remainder.push_back(std::move(term));
  }
  return worst;
}

/// The inverse of what the second derivatives' coefficients have in common, if each is that times a
/// function of its own coordinate: a scalar diffusion coefficient, or a matched layer's volume.
Planar common_factor(const std::vector<Term> &terms, const Fitter &fitter) {
  std::vector<Planar> seconds;
  for (const Term &term : terms)
    if (has_order(term, 2))
      seconds.push_back(fitter.everywhere(term.coefficient));
  Planar sum(seconds[0].extents());
  for (unsigned a = 0; a < seconds.size(); ++a) {
    const Planar own = fitter.line_of(quotient(seconds[a], seconds[(a + 1) % seconds.size()]), a);
    const Planar common = quotient(seconds[a], fitter.spread_out(own, a));
    multiply(1. / fitter.mean(common), common, sum, Into::add);
  }
  return quotient(filled({1, 1, 1}, 1), sum);
}

/// What a relative deviation and a top correction add to a line's derivatives.
Matrix<Complex> line_addition(const ReferenceLeaf &leaf, const Planar &deviation,
                              const std::vector<double> &correction) {
  const std::vector<double> &weights = leaf.inner_basis.weights, &top = leaf.top_mode;
  Matrix<Complex> result(leaf.p, leaf.p);
  for (unsigned j = 0; j < leaf.p; ++j)
    for (unsigned i = 0; i < leaf.p; ++i) {
      Complex energy = correction[i] * (top[j] + correction[j]) + top[i] * correction[j];
      for (unsigned k = 0; k < deviation.size(); ++k)
        energy +=
            weights[k] * leaf.derivative(k + 1, i) * leaf.derivative(k + 1, j) * deviation.at(k);
      result(i, j) = i == 0 ? -energy : i + 1 == leaf.p ? energy : -energy / weights[i - 1];
    }
  return result;
}

/// Gives the axes their share of a legendre leaf's deviation. False if that leaves some of it.
bool fit_deviation(const LeafAction &action, const Fitter &fitter,
                   std::vector<AxisOperator> &axes) {
  bool whole = true;
  const auto fit_line = [&](Planar values, const unsigned a) {
    Planar line = fitter.line_of(values, a);
    multiply(-1., fitter.spread_out(line, a), values, Into::add);
    whole = whole && largest(values) <= fit_rounding * (1 + largest(line));
    return line;
  };
  for (const Term &term : action.terms) {
    const unsigned a = axis_of(term);
    if (!has_order(term, 2))
      continue;
    whole = whole && action.deviation[a][(a + 1) % 3].empty() &&
            action.deviation[a][(a + 2) % 3].empty();
    Planar deviation;
    if (!action.deviation[a][a].empty()) {
      multiply(action.inverse_volume, quotient(action.deviation[a][a], term.coefficient), deviation,
               Into::replace, -1);
      deviation = fit_line(deviation, a);
      Planar profile = filled(deviation.extents(), 1);
      multiply(1., deviation, profile, Into::add);
      axes[a].coefficients[2] = quotient(axes[a].coefficients[2], profile);
    }
    std::vector<double> correction(action.reference.p);
    if (const TopCorrection &given = action.corrections[a]; !given.means.empty()) {
      fit_line(given.inner, a).store(&correction[1], 0, correction.size() - 2);
      fit_line(given.ends, a).store(&correction.front(), 0, 1);
      fit_line(given.ends, a).store(&correction.back(), 1, 1);
    } else if (deviation.empty())
      continue;
    axes[a].addition = line_addition(action.reference, deviation, correction);
  }
  return whole;
}

/// A block of a line's matrix: its rows and columns are those of the inner nodes, or of the ends.
Planar block_of(const Matrix<Complex> &matrix, const bool to_ends, const bool from_ends) {
  const std::size_t p = matrix.rows(), m = to_ends ? 2 : p - 2, n = from_ends ? 2 : p - 2;
  Planar block({m, n, 1});
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = 0; i < m; ++i)
      block.set(i + j * m, matrix(to_ends ? i * (p - 1) : i + 1, from_ends ? j * (p - 1) : j + 1));
  return block;
}

/// Each row of the matrix times its entry of `factors`.
Planar scaled_rows(const Planar &factors, const Planar &matrix) {
  Planar repeated, result;
  contract(filled({matrix.extents()[1], 1, 1}, 1), 1, factors, repeated);
  multiply(repeated, matrix, result);
  return result;
}

} // namespace

SeparablePart::SeparablePart(const LeafAction &action, const bool convection)
    : row_factor(filled({1, 1, 1}, 1)) {
  const Fitter fitter(action);
  const std::vector<Term> terms = pointwise_terms(action);
  double misfit = fit(terms, fitter, convection, *this);
  if (misfit > fit_rounding) {
    SeparablePart scaled = *this;
    scaled.row_factor = common_factor(terms, fitter);
    if (std::isfinite(norm(scaled.row_factor)))
      if (const double less = fit(terms, fitter, convection, scaled); less < misfit / 2) {
        *this = std::move(scaled);
        misfit = less;
      }
  }
  if (action.has_deviation())
    remainder_is_whole = fit_deviation(action, fitter, axes) && misfit <= fit_rounding;
  if (!remainder_is_whole)
    remainder.clear();
}

Planar AxisOperator::matrix(const LeafMatrices &matrices, const bool from_ends) const {
  std::array<Planar, 3> derivatives = from_ends ? matrices.from_ends : matrices.from_inner;
  if (!addition.empty())
    multiply(1., block_of(addition, false, from_ends), derivatives[2], Into::add);
  Planar sum(derivatives[0].extents());
  for (unsigned order = 0; order < 3; ++order)
    multiply(1., scaled_rows(coefficients[order], derivatives[order]), sum, Into::add);
  return sum;
}

Planar AxisOperator::end_slopes(const LeafMatrices &matrices, const bool from_ends) const {
  Planar slopes = from_ends ? matrices.ends_to_ends : matrices.inner_to_ends;
  if (!addition.empty())
    multiply(1., block_of(addition, true, from_ends), slopes, Into::add);
  return slopes;
}

} // namespace steklov::internal
