#include "leaf/simplex/simplex_leaf.h"

#include "base/kernels.h"
#include "base/memoized.h"

namespace steklov::internal {
namespace {

/// From the inner nodes of a grid's line to all its nodes.
const Matrix<double> &to_whole_line(const ReferenceLeaf &nodes) {
  return memoized(&nodes, [&] { return nodes.inner_basis.interpolation(nodes.basis.nodes); });
}

/// sum += factor x, where x has a column for each inner node, or else `factor` is constant.
template <typename Number, typename Factor>
void add_scaled(const Factor &factor, const Matrix<Number> &x, Matrix<Number> &sum) {
  if (sum.empty())
    sum = Matrix<Number>(x.rows(), x.columns());
  for (std::size_t k = 0; k < x.columns(); ++k) {
    const Number own = factor(k);
    for (std::size_t i = 0; i < x.rows(); ++i)
      sum(i, k) += own * x(i, k);
  }
}

} // namespace

template <typename Number>
void add_product(const double factor, const std::size_t n, const Number *x, const Matrix<double> &a,
                 Number *sum) {
  constexpr std::size_t few = 4; // Fewer vectors would leave most of the processor's lanes empty.
  const std::size_t m = n * sizeof(Number) / sizeof(double), rows = a.rows();
  const auto *from = reinterpret_cast<const double *>(x);
  auto *to = reinterpret_cast<double *>(sum);
  if (m >= few)
    return Kernels::get().product(
        {m, rows, a.columns(), 1, from, a.data(), to, rows, 1, factor, true});
  std::vector<double> turned(rows * m);
  Kernels::get().product(
      {rows, m, a.columns(), 1, a.data(), from, turned.data(), m, 1, factor, false});
  for (std::size_t j = 0; j < rows; ++j)
    for (std::size_t i = 0; i < m; ++i)
      to[j * m + i] += turned[i * rows + j];
}

template <typename Number>
const TensorLeaf<Number> &SimplexLeaf<Number>::as_tensor() const {
  fail("This needs quadrilaterals or hexahedra, and the mesh has whole simplices.");
}

template <typename Number>
std::vector<double> SimplexLeaf<Number>::weights() const {
  std::vector<double> result = shape->weights;
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] *= volume[reference->inner_nodes[i]];
  for (unsigned face = 0; face <= shape->dim; ++face)
    result.insert(result.end(), shape->square_weights.begin(), shape->square_weights.end());
  return result;
}

template <typename Number>
bool SimplexLeaf<Number>::is_real() const {
  const auto is_real = [](const NodalField<Number> &field) {
    return std::all_of(field.values.begin(), field.values.end(),
                       [](const Number x) { return std::imag(x) == 0; });
  };
  const auto are_real = [&](const auto &all) {
    return std::all_of(all.begin(), all.end(), is_real);
  };
  return !is_complex<Number> || (is_real(zeroth) && are_real(first) &&
                                 std::all_of(second.begin(), second.end(), are_real));
}

template <typename Number>
std::shared_ptr<const SimplexLeaf<Number>> SimplexLeaf<Number>::transposed() const {
  const auto result = std::make_shared<SimplexLeaf>(*this);
  result->is_transposed = !is_transposed;
  return result;
}

template <typename Number>
double SimplexLeaf<Number>::penalty_factor() const {
  return 0.6 * shape->degree; // Any factor is stable. Of those tried, this one errs least.
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::penalties() const {
  const unsigned dim = shape->dim;
  const std::vector<unsigned> &nodes = reference->inner_nodes;
  std::array<std::array<Number, 3>, 3> mean{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      if (second[i][j].is_constant() && volume.is_constant())
        mean[i][j] = volume[0] * second[i][j][0];
      else {
        for (std::size_t k = 0; k < nodes.size(); ++k)
          mean[i][j] += shape->weights[k] * volume[nodes[k]] * second[i][j][nodes[k]];
        mean[i][j] /= simplex::volume(dim);
      }
  const bool flows = std::any_of(first.begin(), first.end(), [](auto &b) { return !b.is_zero(); });

  std::vector<Number> result;
  for (const unsigned face : simplex::faces(dim)) {
    Number across = 0;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        across += simplex::normal(face, i) * simplex::normal(face, j) * mean[i][j];
    double fastest = 0;
    for (std::size_t k = 0; k < nodes.size() && flows; ++k) {
      Number outflow = 0;
      for (unsigned i = 0; i < dim; ++i)
        outflow += simplex::normal(face, i) * first[i][nodes[k]];
      fastest = std::max(fastest, volume[nodes[k]] * std::real(outflow));
    }
    result.push_back(penalty_factor() * across + fastest);
  }
  return result;
}

template <typename Number>
auto SimplexLeaf<Number>::gradient(const Modes &x) const -> std::array<Modes, 3> {
  std::array<Modes, 3> result;
  for (unsigned axis = 0; axis < shape->dim; ++axis)
    result[axis] = Modes(x.rows(), shape->n_gradient);
  for (const auto &slope : shape->slopes)
    add_product(1, x.rows(), x.column(slope.first), slope.matrix, result[slope.axis].data());
  return result;
}

template <typename Number>
void SimplexLeaf<Number>::add_gradient_transposed(const std::array<Modes, 3> &moments,
                                                  Modes &rows) const {
  for (const auto &slope : shape->slopes)
    add_product(1, rows.rows(), moments[slope.axis].data(), slope.transpose,
                rows.column(slope.first));
}

template <typename Number>
auto SimplexLeaf<Number>::jump(const Modes &x, const std::size_t k) const -> Modes {
  Modes result(x.rows(), shape->n_on_face);
  std::copy_n(x.column(shape->n_inner + k * shape->n_on_face), result.size(), result.data());
  add_product(-1, x.rows(), x.data(), shape->traces[k], result.data());
  return result;
}

template <typename Number>
void SimplexLeaf<Number>::add_volume_terms(const Modes &x, Modes &rows) const {
  const unsigned dim = shape->dim;
  bool is_uniform = volume.is_constant() && zeroth.is_constant();
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      is_uniform = is_uniform && first[i].is_zero() && second[i][j].is_constant();

  // Constant coefficients act on the modes, and any others at the nodes.
  const auto weighted = [&](const NodalField<Number> &field) {
    return [&](const std::size_t k) {
      if (is_uniform)
        return volume[0] * field[0];
      const unsigned node = reference->inner_nodes[k];
      return shape->weights[k] * volume[node] * field[node];
    };
  };
  std::array<Modes, 3> slopes = gradient(x), fluxes;
  for (unsigned j = 0; j < dim && !is_uniform; ++j)
    slopes[j] = shape->gradient.values(slopes[j]);
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      add_scaled(weighted(is_transposed ? second[j][i] : second[i][j]), slopes[j], fluxes[i]);

  Modes moments;
  if (is_uniform) {
    for (std::size_t k = 0; k < shape->n_inner; ++k)
      for (std::size_t i = 0; i < x.rows(); ++i)
        rows(i, k) += shape->norms[k] * volume[0] * zeroth[0] * x(i, k);
  } else {
    const Modes u = shape->inner.values(x);
    add_scaled(weighted(zeroth), u, moments);
    for (unsigned j = 0; j < dim; ++j) {
      if (!first[j].is_zero())
        add_scaled(weighted(first[j]), is_transposed ? u : slopes[j],
                   is_transposed ? fluxes[j] : moments);
      fluxes[j] = shape->gradient.spread(fluxes[j]);
    }
    moments = shape->inner.spread(moments);
  }
  std::transform(moments.data(), moments.data() + moments.size(), rows.data(), rows.data(),
                 std::plus<>());
  add_gradient_transposed(fluxes, rows);
}

template <typename Number>
auto SimplexLeaf<Number>::act(const Modes &x) const -> Modes {
  Modes rows(x.rows(), x.columns());
  add_volume_terms(x, rows);
  const std::vector<Number> strengths = penalties();
  for (std::size_t k = 0; k < strengths.size(); ++k) {
    Modes force = jump(x, k);
    Number *const on_face = rows.column(shape->n_inner + k * shape->n_on_face);
    for (std::size_t i = 0; i < force.size(); ++i)
      on_face[i] += force.data()[i] *= strengths[k];
    add_product(-1, x.rows(), force.data(), shape->traces_back[k], rows.data());
  }
  return rows;
}

template <typename Number>
auto SimplexLeaf<Number>::weighed(const std::size_t n, const Number *inner,
                                  const NodalField<double> &factor) const -> Modes {
  Modes samples(n, this->n_inner());
  for (std::size_t k = 0; k < samples.columns(); ++k) {
    const double weight = shape->weights[k] * factor[reference->inner_nodes[k]];
    for (std::size_t i = 0; i < n; ++i)
      samples(i, k) = weight * inner[i * samples.columns() + k];
  }
  return shape->inner.spread(samples);
}

template <typename Number>
auto SimplexLeaf<Number>::to_moments(const std::size_t n, const Number *source) const -> Modes {
  return weighed(n, source, volume);
}

template <typename Number>
auto SimplexLeaf<Number>::to_unknowns(const std::size_t n, const Number *inner,
                                      const Number *boundary) const -> Modes {
  Modes x(n, shape->n_unknowns);
  if (inner) {
    const Modes moments = weighed(n, inner, {{1.}});
    for (std::size_t k = 0; k < moments.size(); ++k)
      x.data()[k] = moments.data()[k] / shape->norms[k / n];
  }
  Modes samples(n, this->n_on_face());
  for (std::size_t face = 0; boundary && face <= shape->dim; ++face) {
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t k = 0; k < samples.columns(); ++k)
        samples(i, k) = shape->face_weights[k] *
                        boundary[(i * (shape->dim + 1) + face) * samples.columns() + k];
    add_product(1, n, samples.data(), shape->face_values_back,
                x.column(shape->n_inner + face * shape->n_on_face));
  }
  return x;
}

template <typename Number>
auto SimplexLeaf<Number>::to_unknowns(const Number *values) const -> Modes {
  std::vector<Number> inner;
  inner.reserve(this->n_inner());
  for (const unsigned node : reference->inner_nodes)
    inner.push_back(values[node]);
  return to_unknowns(1, inner.data(), values + reference->n_grid());
}

template <typename Number>
void SimplexLeaf<Number>::write_inner(const Modes &x, Number *inner) const {
  const Modes values = shape->inner.values(x);
  for (std::size_t i = 0; i < values.rows(); ++i)
    for (std::size_t k = 0; k < values.columns(); ++k)
      *inner++ = values(i, k);
}

template <typename Number>
void SimplexLeaf<Number>::write_source(const Modes &rows, Number *source) const {
  Modes x(rows.rows(), shape->n_inner);
  for (std::size_t k = 0; k < x.size(); ++k)
    x.data()[k] = rows.data()[k] / shape->norms[k / x.rows()];
  write_inner(x, source);
  for (std::size_t i = 0; i < x.rows(); ++i)
    for (const unsigned node : reference->inner_nodes)
      *source++ /= volume[node];
}

template <typename Number>
void SimplexLeaf<Number>::write_flux(const Modes &rows, Number *flux) const {
  const std::size_t n = rows.rows(), n_nodes = this->n_on_face();
  for (std::size_t face = 0; face <= shape->dim; ++face) {
    Modes values(n, n_nodes);
    add_product(1, n, rows.column(shape->n_inner + face * shape->n_on_face), shape->face_values,
                values.data());
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t k = 0; k < n_nodes; ++k)
        flux[(i * (shape->dim + 1) + face) * n_nodes + k] =
            shape->face_weights[k] / shape->square_weights[k] * values(i, k);
  }
}

template <typename Number>
void SimplexLeaf<Number>::to_face_rows(const Number *flux, Number *rows) const {
  for (std::size_t j = 0; j < shape->n_on_face; ++j) {
    rows[j] = 0;
    for (std::size_t k = 0; k < this->n_on_face(); ++k)
      rows[j] += shape->square_weights[k] * shape->face_values(k, j) * flux[k];
  }
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::complete(const Number *inner,
                                                  const Number *boundary) const {
  std::vector<Number> values = contract(to_whole_line(*reference), inner, shape->dim);
  values.reserve(values.size() + this->n_boundary());
  values.insert(values.end(), boundary, boundary + this->n_boundary());
  return values;
}

template <typename Number>
void SimplexLeaf<Number>::complete_transposed(Number *grid, Number *inner, Number *boundary) const {
  const std::vector<Number> spread =
      contract(internal::transposed(to_whole_line(*reference)), grid, shape->dim);
  std::copy(spread.begin(), spread.end(), inner);
  std::fill_n(boundary, this->n_boundary(), Number(0));
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::from_grid(const std::vector<Number> grid) const {
  std::vector<Number> inner(this->n_inner()), boundary(this->n_boundary());
  this->split(grid.data(), inner.data(), boundary.data());
  write_inner(to_unknowns(1, inner.data(), nullptr), inner.data());
  return complete(inner.data(), boundary.data());
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::apply(const Number *values) const {
  std::vector<Number> source(this->n_inner());
  write_source(act(to_unknowns(values)), source.data());
  return source;
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::flux(const Number *values) const {
  std::vector<Number> result(this->n_boundary());
  write_flux(act(to_unknowns(values)), result.data());
  return result;
}

// With the weights W, a block's transpose is W times the transposed form's block times W^-1.
template <typename Number>
std::vector<Number> SimplexLeaf<Number>::apply_ib_transposed(const Number *inner) const {
  const std::vector<double> all = weights();
  std::vector<Number> values(this->n_inner()), result(this->n_boundary());
  std::transform(inner, inner + values.size(), all.begin(), values.begin(), std::divides<>());
  write_flux(transposed()->act(to_unknowns(1, values.data(), nullptr)), result.data());
  std::transform(result.begin(), result.end(), &all[values.size()], result.begin(),
                 std::multiplies<>());
  return result;
}

template <typename Number>
std::vector<Number> SimplexLeaf<Number>::apply_bi_transposed(const Number *boundary) const {
  const std::vector<double> all = weights();
  std::vector<Number> values(this->n_boundary()), result(this->n_inner());
  std::transform(boundary, boundary + values.size(), &all[result.size()], values.begin(),
                 std::divides<>());
  write_source(transposed()->act(to_unknowns(1, nullptr, values.data())), result.data());
  std::transform(result.begin(), result.end(), all.begin(), result.begin(), std::multiplies<>());
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(SimplexLeaf);
STEKLOV_FOR_NUMBERS(add_product);

} // namespace steklov::internal
