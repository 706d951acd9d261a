#include "time/growth_rates.h"

#include "leaf/tensor/pull_back.h"

#include <algorithm>
#include <cstdint>
#include <unordered_map>

namespace steklov::internal {
namespace {

constexpr double zero_eigenvalue = 1e-12; ///< The rounding of a purely imaginary a's real part.

/// The equation's coefficients in physical coordinates, on the product of sampling_basis().
struct GrowthCoefficients {
  template <typename Number>
  GrowthCoefficients(const LeafMesh &mesh, const std::size_t leaf,
                     const Equation<Number> &equation) {
    const std::vector<double> &nodes = sampling_basis(mesh.geometry[leaf].basis()).nodes;
    const auto sample = [&](const Sampler<Number> &field, const std::optional<unsigned> face = {}) {
      const TensorGrid grid = face ? face_grid(mesh.dim, *face, nodes) : cell_grid(mesh.dim, nodes);
      const std::vector<Number> values = field.unchecked({mesh, leaf, grid, 0, face});
      return std::vector<Complex>(values.begin(), values.end());
    };
    a = sample(equation.diffusion);
    b = sample(equation.convection);
    c = sample(equation.reaction);
    for (unsigned face = 0; face < 2 * mesh.dim; ++face)
      if (const Side &side = mesh.topology[leaf].sides[face]; side.at_boundary) {
        if (equation.robin.count(side.boundary_id))
          alpha[face] = sample(equation.robin.at(side.boundary_id), face);
        else if (equation.flux_ids().count(side.boundary_id))
          alpha[face] = sample(Number(0), face);
      }
  }

  std::vector<Complex> a, b, c; ///< As Sampler gives them.

  /// At the p^(dim-1) nodes of a Robin face; zeros on a Neumann face; empty on any other.
  std::array<std::vector<Complex>, 6> alpha;
};

/// The least eigenvalue of the symmetric part of Re a.
double least_eigenvalue(const Complex *a, const unsigned dim) {
  Matrix<double> part(dim, dim);
  bool is_diagonal = true;
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j) {
      part(i, j) = (a[i * dim + j].real() + a[j * dim + i].real()) / 2;
      is_diagonal = is_diagonal && (i == j || part(i, j) == 0);
    }
  if (is_diagonal) // This is the usual case, and much faster.
    return std::min({part(0, 0), part(1, 1), part(dim - 1, dim - 1)});
  double least = infinite;
  for (const Complex value : eigenvalues(part))
    least = std::min(least, value.real());
  return least;
}

/// The extremes of the coefficients and of the shape of one leaf.
struct LeafScales {
  double least_a = infinite, largest_a = 0, speed = 0, imaginary_speed = 0;
  double reaction = 0;     ///< -Re c.
  double expansion = 0;    ///< Re (div b / 2 - c).
  bool is_real = true;     ///< Whether a and b are real.
  double width = 0;        ///< The longest side.
  double depth = infinite; ///< The shortest side.
  double slope = 0;        ///< p^2 / depth, the most that a derivative can amplify.

  // These have an entry for each face.
  std::array<double, 6> least_alpha{};     ///< Re alpha; NaN unless it is a Neumann or Robin face.
  std::array<double, 6> feed{};            ///< -Re (alpha + b . n / 2) there, or zero.
  std::array<double, 6> outflow{}, area{}; ///< The weighted integrals of b . n and of 1.

  /// The growth rate that a boundary term `beta` u^2 can sustain against diffusion.
  double rate_of(const double beta) const {
    return beta > 0 ? 3 * beta * (1 / depth + std::min(beta / least_a, slope)) : 0;
  }
};

/// The nodes at which a leaf's shape is read. A simplex's map may be singular on its faces.
const std::vector<double> &scanned_nodes(const LeafGeometry &leaf) {
  return (leaf.simplex() ? sampling_basis(leaf.basis()) : leaf.basis()).nodes;
}

/// Re b at the leaf's own nodes.
Coordinates velocity_at_nodes(const LeafGeometry &leaf, const GrowthCoefficients &coefficients) {
  const Matrix<double> to_nodes = sampling_basis(leaf.basis()).interpolation(leaf.basis().nodes);
  Coordinates velocity;
  std::vector<double> sampled(coefficients.c.size());
  for (unsigned i = 0; i < leaf.dim(); ++i) {
    for (std::size_t node = 0; node < sampled.size(); ++node)
      sampled[node] = coefficients.b[node * leaf.dim() + i].real();
    velocity[i] = contract(to_nodes, sampled.data(), leaf.dim());
  }
  return velocity;
}

void scan_volume(const LeafGeometry &leaf, const GrowthCoefficients &coefficients,
                 const Coordinates &velocity, const std::vector<Metric> &metrics,
                 LeafScales &scales) {
  const unsigned dim = leaf.dim();
  const std::size_t n = metrics.size();
  std::vector<double> divergence(n);
  for (unsigned i = 0; i < dim; ++i) {
    const auto slopes = leaf.slopes(velocity[i].data(), cell_grid(dim, scanned_nodes(leaf)));
    for (unsigned j = 0; j < dim; ++j)
      for (std::size_t node = 0; node < n; ++node)
        divergence[node] += metrics[node].inverse[j][i] * slopes[j][node];
  }

  double least = 0;
  for (std::size_t node = 0; node < n; ++node) {
    const Complex *a = &coefficients.a[node * dim * dim], *b = &coefficients.b[node * dim];
    double a_squared = 0, b_squared = 0, imaginary_squared = 0;
    for (unsigned i = 0; i < dim * dim; ++i) {
      a_squared += std::norm(a[i]);
      scales.is_real &= a[i].imag() == 0;
    }
    for (unsigned i = 0; i < dim; ++i) {
      b_squared += std::norm(b[i]);
      imaginary_squared += b[i].imag() * b[i].imag();
      scales.depth = std::min(scales.depth, 2 / norm(metrics[node].inverse[i]));
    }
    if (node == 0 || !std::equal(a, a + std::size_t(dim) * dim, a - std::size_t(dim) * dim))
      least = least_eigenvalue(a, dim);
    const double c = coefficients.c[node].real();
    if (least < -zero_eigenvalue * std::sqrt(a_squared))
      fail("The real part of the diffusion is negative in the cell at ",
           describe(leaf.center(), dim), ", so the equation is ill-posed in time.");
    scales.least_a = std::min(scales.least_a, least > 0 ? least : 0.);
    scales.largest_a = std::max(scales.largest_a, std::sqrt(a_squared));
    scales.speed = std::max(scales.speed, std::sqrt(b_squared));
    scales.imaginary_speed = std::max(scales.imaginary_speed, std::sqrt(imaginary_squared));
    scales.reaction = std::max(scales.reaction, -c);
    scales.expansion = std::max(scales.expansion, divergence[node] / 2 - c);
  }
  scales.is_real &= scales.imaginary_speed == 0;
  scales.width = leaf.width();
  scales.slope = leaf.p() * leaf.p() / scales.depth;
}

void scan_face(const LeafGeometry &leaf, const std::vector<Complex> &alpha,
               const Coordinates &velocity, const unsigned face, const Placement &placement,
               LeafScales &scales) {
  const unsigned dim = leaf.dim(), p = leaf.p();
  const Basis &basis = leaf.basis();
  const TensorGrid grid = face_grid(dim, face, scanned_nodes(leaf));
  const std::vector<Metric> metrics = leaf.metrics(grid);
  scales.least_alpha[face] = alpha.empty() ? std::nan("") : infinite;
  for (std::size_t i = 0; i < power(p, dim - 1); ++i) {
    // The weight is a lopsided function of the interface face's coordinates, so that its sides
    // agree on the integral of b . n only if they agree on b . n.
    Extents position{};
    position[face / 2] = face % 2 == 0 ? 0 : p - 1;
    double weight = 1;
    for (unsigned t = 0; t + 1 < dim; ++t) {
      const std::size_t k = position[tangent_axis(face, t)] = t == 0 ? i % p : i / p;
      const double along =
          placement.from[t] + (placement.to[t] - placement.from[t]) * (basis.nodes[k] + 1) / 2;
      weight *= basis.weights[k] * std::exp(((t == 0) != placement.swapped ? 0.7 : 0.4) * along);
    }
    if (placement.corners != Placement().corners) // The two sides' nodes differ.
      weight = basis.weights[i % p] * (dim == 3 ? basis.weights[i / p] : 1);
    const std::size_t node = ravel(position, cube(dim, p));
    const Vec3 normal = metrics[i].area_normal(face);
    const double area = norm(normal);
    double outflow = 0;
    for (unsigned j = 0; j < dim; ++j)
      outflow += velocity[j][node] * normal[j];
    scales.outflow[face] += weight * outflow;
    scales.area[face] += weight * area;
    if (!alpha.empty()) {
      scales.least_alpha[face] = std::min(scales.least_alpha[face], alpha[i].real());
      scales.feed[face] = std::max(scales.feed[face], -alpha[i].real() - outflow / (2 * area));
    }
  }
}

/// A jump of b . n between cells is a divergence too. This is the rate that it allows.
double rate_from_jumps(const LeafMesh &mesh, const std::vector<LeafScales> &leaves) {
  struct Flow {
    std::uint64_t key;
    double outflow;
  };
  std::vector<Flow> mine;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    for (unsigned face = 0; face < 2 * mesh.dim; ++face)
      if (!mesh.topology[leaf].sides[face].at_boundary && leaves[leaf].outflow[face] != 0)
        mine.push_back({mesh.topology[leaf].sides[face].key, leaves[leaf].outflow[face]});
  std::unordered_map<std::uint64_t, double> net;
  for (const Flow &flow : mesh.communicator.all_gather(mine))
    net[flow.key] += flow.outflow;

  double rate = 0;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    for (const unsigned face : mesh.faces().list()) {
      const Side &side = mesh.topology[leaf].sides[face];
      if (!side.at_boundary) // Twice the mean jump, as the largest is not known.
        rate = std::max(
            rate, leaves[leaf].rate_of(2 * std::abs(net[side.key]) / leaves[leaf].area[face]));
    }
  return rate;
}

BoundaryGain boundary_gain(const LeafScales &leaf, const unsigned face, const unsigned dim,
                           const bool maximum_principle) {
  const double alpha = leaf.least_alpha[face];
  const bool is_dirichlet = std::isnan(alpha);
  if (!maximum_principle) // Data can resonate, held back only by the inverse inequality.
    return is_dirichlet ? BoundaryGain{1, (leaf.largest_a * leaf.slope + leaf.speed) * leaf.slope}
                        : BoundaryGain{0, dim * leaf.slope};
  if (is_dirichlet)
    return {1, 0};
  if (alpha * leaf.width > leaf.least_a)
    return {1 / alpha, 0};
  return {dim * leaf.width / (2 * leaf.least_a),
          dim * (1 / leaf.depth + leaf.speed / leaf.least_a)};
}

} // namespace

template <typename Number>
GrowthRates::GrowthRates(const LeafMesh &mesh, const Equation<Number> &equation)
    : gains(mesh.size()) {
  const Communicator &communicator = mesh.communicator;
  const unsigned dim = mesh.dim;
  std::vector<LeafScales> leaves(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const GrowthCoefficients coefficients(mesh, leaf, equation);
    const auto metrics = geometry.own_metrics(cell_grid(dim, scanned_nodes(geometry)));
    const Coordinates velocity = velocity_at_nodes(geometry, coefficients);
    scan_volume(geometry, coefficients, velocity, metrics, leaves[leaf]);
    for (const unsigned face : mesh.faces().list())
      scan_face(geometry, coefficients.alpha[face], velocity, face,
                mesh.topology[leaf].sides[face].placement, leaves[leaf]);
  });

  const bool maximum_principle =
      !communicator.any(std::any_of(leaves.begin(), leaves.end(), [](const LeafScales &leaf) {
        return !leaf.is_real || leaf.least_a == 0;
      }));
  double at_faces = rate_from_jumps(mesh, leaves), from_robin = 0;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const LeafScales &leaf = leaves[i];
    const double drift = leaf.imaginary_speed;
    energy =
        std::max(energy, leaf.expansion + (drift > 0 ? drift * drift / (2 * leaf.least_a) : 0));
    reaction = std::max(reaction, leaf.reaction);
    peclet = std::max(peclet, leaf.speed * leaf.width / (leaf.largest_a * leaf.slope * leaf.depth));
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (mesh.topology[i].sides[face].at_boundary) {
        gains[i][face] = boundary_gain(leaf, face, dim, maximum_principle);
        at_faces = std::max(at_faces, leaf.rate_of(leaf.feed[face]));
        if (const double beta = -leaf.least_alpha[face]; beta > 0 && maximum_principle)
          from_robin = std::max(from_robin, leaf.rate_of(beta) + beta * leaf.speed / leaf.least_a);
      }
  }
  reaction = communicator.max(reaction);
  peclet = communicator.max(peclet);
  maximum = maximum_principle ? reaction + communicator.max(from_robin) : infinite;
  energy = communicator.max(energy) + communicator.max(at_faces);
  if (maximum_principle) // It bounds the boundary data's share in the energy too.
    energy = std::max(energy, maximum);
}

template GrowthRates::GrowthRates(const LeafMesh &, const Equation<double> &);
template GrowthRates::GrowthRates(const LeafMesh &, const Equation<Complex> &);

} // namespace steklov::internal
