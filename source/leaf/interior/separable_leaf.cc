#include "leaf/interior/separable_leaf.h"

namespace steklov::internal {

constexpr double harmless_condition = 100; ///< Such eigenvectors cost two digits at most.

SeparableSolver::SeparableSolver(const LeafAction &action, SeparablePart separable_part,
                                 Eigenbasis eigenbasis)
    : part(std::move(separable_part)), basis(std::move(eigenbasis)),
      reciprocals(basis.eigenvalues()), refinement(action) {
  for (std::size_t i = 0; i < reciprocals.size(); ++i)
    reciprocals.set(i, reciprocal(reciprocals.at(i)));
  singular = !std::isfinite(norm(reciprocals));

  // The trial solve alone is not enough: on a nearly singular leaf one mode dominates its answer,
  // and hides the errors in the others. So the eigenvectors' condition must be small too.
  const Planar f = probe_vector(action);
  Planar u, residual;
  apply_inverse(f, u, Into::replace);
  if (basis.condition() < harmless_condition &&
      refinement->backward_error(action, f, u, residual) < Refinement::tolerance)
    refinement.reset();
}

void SeparableSolver::apply_inverse(const Planar &f, Planar &u, const Into into) const {
  thread_local Planar modes, scaled;
  const bool plain = part.row_factor.size() == 1;
  if (!plain)
    multiply(part.row_factor, f, scaled);
  basis.to_modes(plain ? f : scaled, modes);
  multiply(reciprocals, modes, scaled);
  basis.to_nodes(scaled, u, into);
}

bool SeparableSolver::solve(const LeafAction &action, std::vector<Planar> &columns, double) const {
  const Refinement::Correction correct = [&](const Planar &residual, Planar &u) {
    apply_inverse(residual, u, Into::add);
    return true;
  };
  for (Planar &column : columns)
    if (!refinement) {
      const bool real = action.is_real() && column.n_parts() == 1;
      apply_inverse(column, column, Into::replace);
      if (real)
        column.make_real();
    } else if (!refinement->solve(action, column, correct))
      return false;
  return true;
}

double SeparableSolver::bytes() const {
  return part.row_factor.bytes() + basis.bytes() + reciprocals.bytes() +
         (refinement ? refinement->bytes() : 0);
}

SeparableDtn::SeparableDtn(const LeafAction &action, const SeparableSolver &solver)
    : action(action), reciprocals(solver.reciprocals) {
  const std::size_t n = action.reference.p - 2;
  const auto slice = [n](const Planar &from, const Extents &extents, const std::size_t first,
                         const std::size_t node_step, const std::size_t mode_step) {
    Planar result(extents);
    for (std::size_t mode = 0, entry = 0; mode < n; ++mode)
      for (std::size_t i = 0; i < extents[0] * extents[1]; ++i)
        result.set(entry++, from.at(first + i * node_step + mode * mode_step));
    return result;
  };
  Planar slopes, loads, left, right;
  for (unsigned a = 0; a < action.reference.dim; ++a) {
    const Planar &vectors = solver.basis.vectors(a), &inverse = solver.basis.inverse(a);
    const AxisOperator &axis = solver.part.axes[a];
    ends_to_ends[a] = axis.end_slopes(action.matrices, true);
    contract(axis.end_slopes(action.matrices, false), 0, vectors, slopes); // A_bi V
    contract(inverse, 0, axis.matrix(action.matrices, true), loads, Into::replace,
             -1); // -V^-1 A_ib
    const std::array<Planar, 3> to_flux{slice(slopes, {1, 1, n}, 0, 0, 2),
                                        slice(slopes, {1, 1, n}, 1, 0, 2),
                                        slice(vectors, {n, 1, n}, 0, 1, n)};
    const std::array<Planar, 3> from_data{slice(loads, {1, 1, n}, 0, 0, 1),
                                          slice(loads, {1, 1, n}, n, 0, 1),
                                          slice(inverse, {1, n, n}, 0, n, 1)};
    const std::array<Planar, 2> repeat{filled({1, 1, 1}, 1), filled({n, 1, 1}, 1)};
    for (unsigned row = 0; row < 3; ++row)
      for (unsigned column = 0; column < 3; ++column) {
        contract(repeat[column / along], 1, to_flux[row], left);
        contract(repeat[row / along], 0, from_data[column], right);
        Planar &factor = factors[a][row][column];
        multiply(left, right, factor);
        factor.reshape({factor.size() / n, n, 1}, factor.n_parts());
      }
  }
}

template <typename Number>
void SeparableDtn::block(const unsigned row_face, const unsigned column_face, Number *t,
                         const std::size_t ld) const {
  const unsigned dim = action.reference.dim;
  const std::size_t n = action.reference.p - 2, n_per_face = action.reference.n_per_face();

  // For each index of the block along an axis, its share of the row and of the column.
  using Place = std::pair<std::size_t, std::size_t>;
  std::array<std::vector<Place>, 3> places{{{{0, 0}}, {{0, 0}}, {{0, 0}}}};
  std::vector<unsigned> order;
  for (unsigned a = 0; a < dim; ++a) {
    const auto stride = [&](const unsigned face) {
      return power(n, a < face / 2 || a == 0 ? a : a - 1);
    };
    places[a].clear();
    places[a].reserve(n * n);
    for (std::size_t j = 0; j < (a == column_face / 2 ? 1 : n); ++j)
      for (std::size_t i = 0; i < (a == row_face / 2 ? 1 : n); ++i)
        places[a].emplace_back(i * stride(row_face), j * stride(column_face));
    // The axes that the faces share enlarge the tensor, and so come last.
    order.insert(places[a].size() > n ? order.end() : order.begin(), a);
  }
  Planar slopes = reciprocals, next;
  for (const unsigned a : order) {
    const auto lie = [a](const unsigned face) { return face / 2 == a ? face % 2 : along; };
    contract(factors[a][lie(row_face)][lie(column_face)], a, slopes, next);
    std::swap(slopes, next);
  }

  std::vector<Number> conormal(n_per_face);
  action.conormal[row_face / 2][row_face / 2].store(conormal.data(), row_face % 2 * n_per_face,
                                                    n_per_face);
  if (action.is_real())
    slopes.make_real();
  std::size_t entry = 0;
  for (const Place &k : places[2])
    for (const Place &j : places[1])
      for (const Place &i : places[0]) {
        const std::size_t row = i.first + j.first + k.first;
        t[row + ld * (i.second + j.second + k.second)] = conormal[row] * slopes.at<Number>(entry++);
      }
  if (row_face / 2 == column_face / 2) {
    const auto a_bb = ends_to_ends[row_face / 2].at<Number>(row_face % 2 + column_face % 2 * 2);
    for (std::size_t i = 0; i < n_per_face; ++i)
      t[i + ld * i] += conormal[i] * a_bb;
  }
}

template void SeparableDtn::block(unsigned, unsigned, double *, std::size_t) const;
template void SeparableDtn::block(unsigned, unsigned, Complex *, std::size_t) const;

} // namespace steklov::internal
