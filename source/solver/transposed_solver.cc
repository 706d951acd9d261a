// With e the load times the quadrature's weights, the multipliers l of the leaves' inner equations
// and m of their fluxes solve
//
//     A_ii^T l + A_bi^T m = e_i                in each leaf,
//     the sum of A_ib^T l + A_bb^T m - e_b = 0   over the sides of each face.
//
// The solution is the multipliers over the weights.

#include "solver/two_level_solver.h"

#include "leaf/simplex/simplex_leaf.h"
#include "support/resources.h"

namespace steklov::internal {

using std::size_t;

template <typename Number>
void TwoLevelSolver<Number>::solve_inner_transposed(std::vector<Matrix<Number>> &columns) const {
  const auto scale = [&](const size_t group, Matrix<Number> &x, const bool up) {
    const std::vector<double> weights = leaves[group].op->weights();
    for (size_t k = 0; k < x.size(); ++k)
      x.data()[k] *= up ? weights[k % x.rows()] : 1 / weights[k % x.rows()];
  };
  transposed_factors.resize(leaves.size());
  transposed_simplices.resize(leaves.size());
  std::vector<Matrix<Number>> given(leaves.size());
  std::vector<LeafRequest<Number>> requests(leaves.size());
  const double room = available_memory();
  parallel_for(leaves.size(), [&](const size_t group) {
    const LeafPointer<Number> &op = leaves[group].op;
    Matrix<Number> &x = columns[group];
    requests[group] = {op, 0};
    if (op->is_symmetric() || op->is_simplex()) {
      LeafPointer<Number> &turned = transposed_simplices[group];
      if (!op->is_symmetric() && !turned)
        turned = as_simplex(*op).transposed();
      scale(group, given[group] = x, false);
      requests[group] = {turned ? turned : op, x.columns(), given[group].data(), nullptr, x.data()};
      return;
    }
    const LeafAction action(op->as_tensor());
    auto solver = transposed_factors[group];
    if (!solver) {
      require_memory("a leaf's transposed matrix", 2 * dense_bytes(action), room);
      solver = make_dense_solver(action, true);
    }
    if (solver->is_singular())
      fail("A leaf's transposed equation is singular.");
    if (2 * dense_bytes(action) * double(leaves.size()) < room)
      transposed_factors[group] = solver;
    std::vector<Planar> vectors(x.columns());
    for (size_t j = 0; j < x.columns(); ++j)
      vectors[j].load(x.column(j), action.inner_extents());
    solver->solve(action, vectors, 0);
    for (size_t j = 0; j < x.columns(); ++j)
      vectors[j].store(x.column(j), 0, x.rows());
  });
  leaves.solve(requests);
  for (size_t group = 0; group < leaves.size(); ++group)
    if (!given[group].empty())
      scale(group, columns[group], true);
}

template <typename Number>
void TwoLevelSolver<Number>::solve_transposed(const NodalLoads<Number> &loads) const {
  std::vector<Matrix<Number>> e_i(leaves.size()), on_faces(leaves.size()), l;
  std::vector<std::vector<double>> weights(leaves.size());
  Matrix<Number> f_b(interface.size(), loads.count);
  const auto weigh = [&](const auto &at, const bool up) {
    const double *weight = weights[at.group].data();
    for (Matrix<Number> *x : {&e_i[at.group], &on_faces[at.group]})
      for (size_t i = 0; i < x->rows(); ++i, ++weight)
        (*x)(i, at.column) *= up ? *weight : 1 / *weight;
  };

  system->communicator.together([&] {
    for (size_t group = 0; group < leaves.size(); ++group) {
      const Leaf<Number> &op = *leaves[group].op;
      e_i[group] = {op.n_inner(), leaves.members[group].size() * loads.count};
      on_faces[group] = {op.n_boundary(), e_i[group].columns()};
      weights[group] = op.weights();
    }
    leaves.for_columns(loads.count, [&](const auto &at) {
      loads.fill(at.leaf, at.load,
                 {*leaves[at.group].op,
                  loads.has_source ? e_i[at.group].column(at.column) : nullptr,
                  on_faces[at.group].column(at.column)});
      weigh(at, true);
    });
    solve_inner_transposed(l = e_i);
    leaves.for_columns(loads.count, [&](const auto &at) {
      const Leaf<Number> &op = *leaves[at.group].op;
      const std::vector<Number> pushed = op.apply_ib_transposed(l[at.group].column(at.column));
      for (size_t i = 0; i < pushed.size(); ++i)
        on_faces[at.group](i, at.column) -= pushed[i];
    });
    leaves.for_columns_by_load(loads.count, [&](const auto &at) {
      const PinnedLeaf<Number> &leaf = leaves[at.group];
      for (const auto &link : interface.links(at.leaf)) {
        Number *const rows = &f_b(interface.first_row(link), at.load);
        if (link.slot != Skeleton::pin_slot)
          link.mortar->give_values_transposed(
              &on_faces[at.group](leaf.op->face_offset(link.slot), at.column), rows);
        else
          for (size_t pin = 0; pin < leaf.pins.size(); ++pin)
            rows[pin] = leaf.stiffness * l[at.group](leaf.pins[pin], at.column);
      }
    });
  });

  const Matrix<Number> z = interface.solve(std::move(f_b), true);
  system->communicator.together([&] {
    leaves.for_columns(loads.count, [&](const auto &at) {
      const PinnedLeaf<Number> &leaf = leaves[at.group];
      Number *const m = on_faces[at.group].column(at.column);
      Number *const e = e_i[at.group].column(at.column);
      std::fill_n(m, leaf.op->n_boundary(), Number(0));
      for (const auto &link : interface.links(at.leaf)) {
        const Number *const values = &z(interface.first_row(link), at.load);
        if (link.slot != Skeleton::pin_slot)
          link.mortar->add_flux_transposed(values, m + leaf.op->face_offset(link.slot));
        else
          for (size_t pin = 0; pin < leaf.pins.size(); ++pin)
            e[leaf.pins[pin]] += leaf.row_weight(pin) * values[pin];
      }
      const auto pushed = leaf.op->apply_bi_transposed(m);
      for (size_t i = 0; i < leaf.op->n_inner(); ++i)
        e[i] -= pushed[i];
    });
    solve_inner_transposed(e_i);
    leaves.for_columns(loads.count, [&](const auto &at) {
      weigh(at, false);
      loads.take(at.leaf, at.load,
                 {*leaves[at.group].op, e_i[at.group].column(at.column),
                  on_faces[at.group].column(at.column)});
    });
  });
}

template void TwoLevelSolver<double>::solve_transposed(const NodalLoads<double> &) const;
template void TwoLevelSolver<Complex>::solve_transposed(const NodalLoads<Complex> &) const;

} // namespace steklov::internal
