#include "solution/solution_data.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// Closed forms, each with its factor.
using Forms = std::vector<std::pair<Complex, std::shared_ptr<const ClosedForm>>>;

/// Whether a pole is too near to a box of a leaf for one Gauss rule.
bool is_too_near(const LeafGeometry &geometry, const std::optional<unsigned> face,
                 const GaussBox &box, const Forms &forms) {
  const unsigned dim = geometry.dim();
  const double clearance = dim == 2 || face ? 1.5 : 0.8, smallest = dim == 2 ? 1e-6 : 3e-4;
  if (forms.empty() || box.half <= smallest)
    return false;
  const Vec3 centre = geometry.point(box.centre);
  const double reach = clearance * std::sqrt(face ? dim - 1 : dim) * box.half * geometry.width();
  return std::any_of(forms.begin(), forms.end(),
                     [&](const auto &form) { return form.second->distance_to(centre) < reach; });
}

// The rule has two more points a direction than the leaf has nodes. It then sees the first degrees
// that the leaf lacks, which hold most of its error.
GaussBox whole_box(const LeafGeometry &geometry, const std::optional<unsigned> face) {
  GaussBox box{{}, 1, geometry.p() + 2};
  if (face)
    box.centre[*face / 2] = *face % 2 == 0 ? -1 : 1;
  return box;
}

/// SolutionData::integrate(), with parts that get smaller towards the poles of these forms.
void integrate_around(
    const Forms &forms, const LeafGeometry &geometry, const std::optional<unsigned> face,
    std::vector<GaussBox> boxes,
    const std::function<void(const TensorGrid &, const std::vector<double> &)> &add) {
  const unsigned own_dim = geometry.dim() - (face ? 1 : 0);
  const bool is_given = !boxes.empty();
  if (!is_given)
    boxes = {whole_box(geometry, face)};
  while (!boxes.empty()) {
    const auto [centre, half, n_points] = boxes.back();
    boxes.pop_back();
    const auto axis = [&](const unsigned t) { return face ? tangent_axis(*face, t) : t; };
    if (is_too_near(geometry, face, {centre, half, n_points}, forms)) {
      // The smaller a box is, the less it adds to the whole, and the fewer digits it needs.
      const auto graded = unsigned(std::clamp(8.5 + (face ? 0 : 1.1 * std::log10(half)), 3., 8.));
      const unsigned n = half > 0.4 && !is_given   ? n_points
                         : is_given && half > 0.01 ? n_points / 2 + 5
                                                   : graded;
      for (unsigned c = 0; c < 1U << own_dim; ++c) {
        Vec3 &child = boxes.emplace_back(GaussBox{centre, half / 2, n}).centre;
        for (unsigned t = 0; t < own_dim; ++t)
          child[axis(t)] += (c >> t & 1U ? half : -half) / 2;
      }
      continue;
    }
    const Basis &rule = Basis::gauss(n_points);
    TensorGrid grid = point_grid(centre);
    for (unsigned t = 0; t < own_dim; ++t)
      for (double &r : grid[axis(t)] = rule.nodes)
        r = centre[axis(t)] + half * r;
    std::vector<double> weights = product_weights(own_dim, rule.weights);
    for (double &weight : weights)
      weight *= std::pow(half, own_dim);
    add(grid, weights);
  }
}

} // namespace

template <typename Number>
void SolutionData<Number>::for_closed_forms(
    const std::size_t leaf, const TensorGrid &grid,
    const std::function<void(std::size_t, Complex, const ClosedForm::Jet &)> &add) const {
  if (closed_forms.count(leaf) == 0)
    return;
  const std::vector<Vec3> x = mesh->geometry[leaf].point_list(grid);
  for (auto [entry, end] = closed_forms.equal_range(leaf); entry != end; ++entry)
    for (std::size_t i = 0; i < x.size(); ++i)
      add(i, entry->second.first, entry->second.second->at(x[i]));
}

template <typename Number>
std::vector<Number> SolutionData<Number>::values_on(const std::size_t leaf,
                                                    const TensorGrid &grid) const {
  std::vector<Number> result = evaluator(leaf, grid).values(values[leaf].data());
  for_closed_forms(leaf, grid, [&](const std::size_t i, const Complex factor, const auto &jet) {
    result[i] += from_complex<Number>(factor * jet.value);
  });
  return result;
}

template <typename Number>
std::vector<Number> SolutionData<Number>::trace(const std::size_t leaf, const unsigned face,
                                                const std::vector<double> &nodes) const {
  const TensorGrid grid = face_grid(mesh->dim, face, nodes);
  if (!operators)
    return values_on(leaf, grid);
  const Leaf<Number> &op = *(*operators)[leaf];
  std::vector<Number> inner(op.n_inner()), boundary(op.n_boundary());
  if (op.is_simplex())
    std::copy_n(&values[leaf][op.reference->n_grid()], boundary.size(), boundary.begin());
  else
    op.split(values[leaf].data(), inner.data(), boundary.data());
  std::vector<Number> result = contract(op.reference->face_basis.interpolation(nodes),
                                        &boundary[op.face_offset(face)], mesh->dim - 1);
  for_closed_forms(leaf, grid, [&](const std::size_t i, const Complex factor, const auto &jet) {
    result[i] += from_complex<Number>(factor * jet.value);
  });
  return result;
}

template <typename Number>
std::vector<std::array<Number, 3>>
SolutionData<Number>::gradients_on(const std::size_t leaf, const TensorGrid &grid) const {
  const unsigned dim = mesh->dim;
  const std::vector<Metric> metrics = mesh->geometry[leaf].own_metrics(grid);
  const auto all_slopes = mesh->geometry[leaf].slopes(values[leaf].data(), grid);
  std::vector<std::array<Number, 3>> result(metrics.size());
  for (unsigned j = 0; j < dim; ++j) {
    const std::vector<Number> &slopes = all_slopes[j];
    for (std::size_t q = 0; q < result.size(); ++q)
      for (unsigned i = 0; i < dim; ++i)
        result[q][i] += metrics[q].inverse[j][i] * slopes[q];
  }
  for_closed_forms(leaf, grid, [&](const std::size_t i, const Complex factor, const auto &jet) {
    for (unsigned m = 0; m < dim; ++m)
      result[i][m] += from_complex<Number>(factor * jet.gradient[m]);
  });
  return result;
}

template <typename Number>
std::vector<Number> SolutionData<Number>::values_in_simplex(const std::size_t leaf,
                                                            const Matrix<double> &modes,
                                                            const std::vector<Vec3> &x) const {
  const LeafGeometry &geometry = mesh->geometry[leaf];
  const Matrix<Number> own =
      simplex_modes(mesh->dim, geometry.degree(), geometry.basis(), values[leaf].data());
  constexpr std::size_t n_parts = sizeof(Number) / sizeof(double);
  std::vector<Number> result(x.size());
  gemm('N', 'T', n_parts, x.size(), own.size(), 1., reinterpret_cast<const double *>(own.data()),
       n_parts, modes.data(), x.size(), 0., reinterpret_cast<double *>(result.data()), n_parts);
  for (auto [entry, end] = closed_forms.equal_range(leaf); entry != end; ++entry)
    for (std::size_t i = 0; i < x.size(); ++i)
      result[i] += from_complex<Number>(entry->second.first * entry->second.second->at(x[i]).value);
  return result;
}

template <typename Number>
bool SolutionData<Number>::has_pole_at(const std::size_t leaf, const Vec3 &x) const {
  const auto [begin, end] = closed_forms.equal_range(leaf);
  return std::any_of(begin, end, [&](const auto &entry) {
    const ClosedForm &form = *entry.second.second;
    return form.distance_to(x) <= ClosedForm::least_distance * form.length;
  });
}

template <typename Number>
void SolutionData<Number>::integrate(
    const std::size_t leaf, const std::optional<unsigned> face,
    const std::function<void(const TensorGrid &, const std::vector<double> &)> &add) const {
  Forms forms;
  for (auto [entry, end] = closed_forms.equal_range(leaf); entry != end; ++entry)
    forms.push_back(entry->second);
  integrate_around(forms, mesh->geometry[leaf], face, {}, add);
}

template <typename Number>
void SolutionData<Number>::integrate_terms(const std::size_t leaf,
                                           const std::optional<unsigned> face,
                                           const std::function<void(const Piece &)> &add,
                                           const std::vector<GaussBox> &boxes) const {
  const LeafGeometry &geometry = mesh->geometry[leaf];
  const auto add_terms = [&](const Forms &forms, const bool has_polynomial) {
    const auto add_part = [&](const TensorGrid &grid, const std::vector<double> &weights) {
      Piece piece{grid, weights, has_polynomial,
                  has_polynomial ? evaluator(leaf, grid).values(values[leaf].data())
                                 : std::vector<Number>(weights.size()),
                  std::vector<ClosedForm::Jet>(face && !forms.empty() ? weights.size() : 0)};
      const std::vector<Vec3> x = forms.empty() ? std::vector<Vec3>() : geometry.point_list(grid);
      for (const auto &[factor, form] : forms)
        for (std::size_t q = 0; q < x.size(); ++q) {
          const ClosedForm::Jet jet =
              face ? form->at(x[q], false) : ClosedForm::Jet{form->value(x[q])};
          piece.values[q] += from_complex<Number>(factor * jet.value);
          for (unsigned m = 0; face && m < mesh->dim; ++m)
            piece.jets[q].flux[m] += factor * jet.flux[m];
        }
      add(piece);
    };
    integrate_around(has_polynomial ? Forms() : forms, geometry, face, boxes, add_part);
  };
  Forms smooth;
  for (auto [entry, end] = closed_forms.equal_range(leaf); entry != end; ++entry)
    if (is_too_near(geometry, face, whole_box(geometry, face), {entry->second}))
      add_terms({entry->second}, false);
    else
      smooth.push_back(entry->second);
  add_terms(smooth, true);
}

STEKLOV_CLASS_FOR_NUMBERS(SolutionData);

} // namespace steklov::internal
