#include "leaf/simplex/assembly.h"

#include "base/kernels.h"
#include "leaf/simplex/mode_products.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// The form is linear in its coefficients, so its real and its imaginary part are real forms. This
/// assembles one of them.
template <typename Number>
class PartAssembler {
public:
  PartAssembler(const SimplexLeaf<Number> &leaf, const bool is_imaginary)
      : leaf(leaf), shape(*leaf.shape), dim(shape.dim), is_imaginary(is_imaginary),
        matrix(shape.n_unknowns, shape.n_unknowns) {
    add_diffusion();
    add_convection();
    add_reaction();
    add_penalties();
  }

  Matrix<double> result() && { return leaf.is_transposed ? transposed(matrix) : std::move(matrix); }

private:
  using Field = NodalField<Number>;

  double part_of(const Number x) const { return is_imaginary ? std::imag(x) : std::real(x); }

  bool vanishes(const Field &field) const {
    return std::all_of(field.values.begin(), field.values.end(),
                       [&](const Number x) { return part_of(x) == 0; });
  }

  /// A row for each field, with its values at the inner nodes times their weights.
  Matrix<double> weighted(const std::vector<const Field *> &fields) const {
    Matrix<double> samples(fields.size(), shape.weights.size());
    for (size_t k = 0; k < samples.columns(); ++k) {
      const unsigned node = leaf.reference->inner_nodes[k];
      for (size_t f = 0; f < fields.size(); ++f)
        samples(f, k) = shape.weights[k] * leaf.volume[node] * part_of((*fields[f])[node]);
    }
    return samples;
  }

  void add_diffusion() {
    bool is_constant = leaf.volume.is_constant(), is_symmetric = true, is_zero = true;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j) {
        is_constant = is_constant && leaf.second[i][j].is_constant();
        is_symmetric = is_symmetric && leaf.second[i][j].values == leaf.second[j][i].values;
        is_zero = is_zero && vanishes(leaf.second[i][j]);
      }
    if (is_zero)
      return;
    if (!is_constant || !is_symmetric)
      return add_varying_diffusion(is_symmetric);
    auto reference = shape.stiffness().begin();
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = i; j < dim; ++j)
        kernels.multiply(matrix.size(), leaf.volume[0] * part_of(leaf.second[i][j][0]), nullptr,
                         (reference++)->data(), matrix.data(), true);
  }

  /// The matrix is g^T M g, where M has the products of the gradient's modes with each entry of G.
  void add_varying_diffusion(const bool is_symmetric) {
    const size_t n = shape.n_gradient;
    std::array<std::array<Matrix<double>, 3>, 3> products;
    std::vector<const Field *> fields;
    std::vector<MatrixPlace> places;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = is_symmetric ? i : 0; j < dim; ++j) {
        fields.push_back(&leaf.second[i][j]);
        places.push_back({(products[i][j] = Matrix<double>(n, n)).data(), n});
      }
    add_mode_products(shape.gradient, weighted(fields), places);

    std::array<Matrix<double>, 3> fluxes; // M g, by components.
    for (unsigned i = 0; i < dim; ++i) {
      fluxes[i] = Matrix<double>(n, shape.n_unknowns);
      for (const auto &trial : shape.slopes) {
        const unsigned j = trial.axis;
        kernels.product({n, trial.matrix.columns(), n, 1,
                         (is_symmetric && j < i ? products[j][i] : products[i][j]).data(),
                         trial.matrix.data(), fluxes[i].column(trial.first), 1, n, 1, true});
      }
    }

    // Slopes with the same unknowns come together, and form one block of rows.
    const size_t n_seen = shape.slopes[0].matrix.columns();
    for (auto test = shape.slopes.begin(); test != shape.slopes.end();) {
      const size_t first = test->first, height = test->matrix.columns();
      const size_t end = is_symmetric ? first + height : shape.n_unknowns;
      Matrix<double> rows(height, end);
      for (; test != shape.slopes.end() && test->first == first; ++test)
        for (const auto &[from, to] : {std::pair(size_t(0), n_seen), std::pair(shape.n_inner, end)})
          if (from < to)
            kernels.product({height, to - from, n, 1, test->transpose.data(),
                             fluxes[test->axis].column(from), rows.column(from), 1, n, 1, true});
      for (size_t j = 0; j < end; ++j)
        std::copy_n(rows.column(j), height, &matrix(first, j));
      for (size_t i = 0; i < height && is_symmetric; ++i)
        for (size_t j = 0; j < first; ++j)
          matrix(j, first + i) = rows(i, j);
    }
  }

  void add_convection() {
    const size_t n = shape.n_inner;
    for (unsigned axis = 0; axis < dim; ++axis) {
      if (vanishes(leaf.first[axis]))
        continue;
      Matrix<double> products(n, n);
      add_mode_products(shape.inner, weighted({&leaf.first[axis]}), {{products.data(), n}});
      for (const auto &trial : shape.slopes)
        if (trial.axis == axis)
          gemm('N', 'N', n, trial.matrix.columns(), shape.n_gradient, 1., products.data(), n,
               trial.matrix.data(), shape.n_gradient, 1., matrix.column(trial.first),
               matrix.rows());
    }
  }

  void add_reaction() {
    if (leaf.zeroth.is_constant() && leaf.volume.is_constant())
      for (size_t k = 0; k < shape.n_inner; ++k)
        matrix(k, k) += shape.norms[k] * leaf.volume[0] * part_of(leaf.zeroth[0]);
    else if (!vanishes(leaf.zeroth))
      add_mode_products(shape.inner, weighted({&leaf.zeroth}), {{matrix.data(), matrix.rows()}});
  }

  void add_penalties() {
    const size_t n = shape.n_inner, m = shape.n_on_face;
    const std::vector<Number> penalties = leaf.penalties();
    const auto add = [&](const double factor, const Matrix<double> &term, const size_t row,
                         const size_t column) {
      for (size_t j = 0; j < term.columns(); ++j)
        kernels.multiply(term.rows(), factor, nullptr, term.column(j), &matrix(row, column + j),
                         true);
    };
    for (size_t k = 0, first = n; k < penalties.size(); ++k, first += m) {
      const double penalty = part_of(penalties[k]);
      add(penalty, shape.trace_products[k], 0, 0);
      add(-penalty, shape.traces_back[k], 0, first);
      add(-penalty, shape.traces[k], first, 0);
      for (size_t i = first; i < first + m; ++i)
        matrix(i, i) += penalty;
    }
  }

  const SimplexLeaf<Number> &leaf;
  const ReferenceSimplex &shape;
  const unsigned dim;
  const bool is_imaginary;
  const Kernels &kernels = Kernels::get();
  Matrix<double> matrix;
};

} // namespace

template <typename Entry, typename Number>
Matrix<Entry> assemble_simplex(const SimplexLeaf<Number> &leaf) {
  Matrix<double> real = PartAssembler(leaf, false).result();
  if constexpr (is_complex<Entry>) {
    const Matrix<double> imaginary = PartAssembler(leaf, true).result();
    Matrix<Entry> matrix(real.rows(), real.columns());
    for (size_t k = 0; k < matrix.size(); ++k)
      matrix.data()[k] = {real.data()[k], imaginary.data()[k]};
    return matrix;
  } else
    return real;
}

template Matrix<double> assemble_simplex(const SimplexLeaf<double> &);
template Matrix<double> assemble_simplex(const SimplexLeaf<Complex> &);
template Matrix<Complex> assemble_simplex(const SimplexLeaf<Complex> &);

} // namespace steklov::internal
