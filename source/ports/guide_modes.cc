#include "ports/guide_modes.h"

#include "base/arnoldi.h"
#include "ports/section_solver.h"

#include <numeric>

namespace steklov::internal {
namespace {

/// Up to this many nodes, LAPACK finds all modes sooner than a search finds some.
constexpr std::size_t few_port_nodes = 150;

/// A port in a matched layer with up to this many nodes keeps all its modes, as radiation needs
/// many.
constexpr std::size_t few_open_nodes = 500;

/// The search goes this many modes past the wanted ones, so as not to end within a repeated one.
constexpr std::size_t spare_modes = 6;

/// Eigenvalues beta^2, with the nearest to a shift first, and their modes.
struct ModeList {
  std::vector<Complex> squares;
  Matrix<Complex> shapes;
};

/// Finds at least `count` modes, unless the nodes hold fewer.
ModeList nearest_modes(const Section &section, const double shift, const bool reversed,
                       const std::size_t count) {
  constexpr double no_mode = 1e-11; // A triangle has more nodes than polynomials.
  const SectionSolver solver(section, shift, reversed);
  const std::size_t n = section.nodes.size();
  std::vector<double> scales, inverses;
  for (const Section::Node &node : section.nodes)
    inverses.push_back(1 / scales.emplace_back(std::sqrt(std::abs(node.mass))));
  const auto apply = [&](Matrix<Complex> &x) {
    for (std::size_t k = 0; k < x.size(); ++k)
      x.data()[k] *= shift * section.nodes[k % n].mass * inverses[k % n];
    solver.solve(x);
    scale_rows(x, scales);
  };
  Matrix<Complex> basis(n, n <= few_port_nodes || 4 * count > n ? n : 0);
  for (std::size_t i = 0; i < basis.columns(); ++i)
    basis(i, i) = 1;
  if (basis.empty()) {
    Arnoldi<Complex> search({}, n, apply);
    search.extend(unsigned(count));
    while (search.largest_left() >
           1.02 * std::abs(
                      *std::min_element(search.values.begin(), search.values.end(),
                                        [](auto x, auto y) { return std::abs(x) < std::abs(y); })))
      search.extend(spare_modes);
    basis = std::move(search.basis);
  }
  Matrix<Complex> images = basis;
  apply(images);
  Matrix<Complex> vectors = inner_products(basis, images, 'C');
  const std::vector<Complex> values = eigenvalues(vectors);
  vectors = basis * vectors;
  scale_rows(vectors, inverses);

  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto i, auto j) { return std::abs(values[i]) > std::abs(values[j]); });
  while (std::abs(values[order.back()]) < no_mode * std::abs(values[order[0]]))
    order.pop_back();
  ModeList result{{}, {n, order.size()}};
  for (const std::size_t j : order) {
    std::copy_n(vectors.column(j), n, result.shapes.column(result.squares.size()));
    result.squares.push_back(shift - shift / values[j]);
  }
  return result;
}

/// What a section's medium says about its modes.
struct GuideMedium {
  explicit GuideMedium(const Section &section) {
    for (const Section::Node &node : section.nodes) {
      densest = std::max(densest, node.square.real());
      loss = std::max(loss, std::abs(node.square.imag()));
      is_open = is_open || node.in_layer;
      cladding = node.in_layer ? std::max(cladding, node.square.real()) : cladding;
    }
  }

  /// In an open guide, only the modes that are bound to its core count. The others stand for
  /// radiation, or belong to the layer.
  bool propagates(const Section &section, const Complex square, const Complex *shape) const {
    constexpr double at_cut_off = 1e-12, steepest = 0.2;
    if (!is_open)
      return square.real() > at_cut_off * (densest + std::pow(section.diameter, -2));
    return square.real() > cladding && share_in_layer(section, shape) < 0.5 &&
           std::abs(square.imag()) < loss + steepest * (square.real() - cladding);
  }

  /// About how many modes propagate, by Weyl's law with a margin for the walls.
  std::size_t likely_count(const Section &section) const {
    double count = 0;
    for (const Section::Node &node : section.nodes) {
      const double square = std::max(node.square.real() - cladding, 0.);
      count += node.area * (section.dim == 3 ? square / (4 * M_PI) : std::sqrt(square) / M_PI);
    }
    return std::size_t(count + 2 * std::sqrt(count)) + 1;
  }

  static double share_in_layer(const Section &section, const Complex *shape) {
    double outside = 0, all = 0;
    for (const Section::Node &node : section.nodes) {
      const double energy = std::abs(node.mass) * std::norm(*shape++);
      outside += node.in_layer ? energy : 0;
      all += energy;
    }
    return outside / all;
  }

  double densest = 0, cladding = 0; ///< The largest k^2, and that in a layer.
  double loss = 0;                  ///< The largest imaginary part of k^2.
  bool is_open = false;
};

} // namespace

GuideModes::GuideModes(const Section &section) {
  constexpr double repeated = 1e-3, rounding = 1e-10;
  const GuideMedium medium(section);
  const std::size_t n = section.nodes.size();
  const double shift = medium.densest + std::pow(section.diameter, -2);
  std::size_t p = 0;
  for (const Section::Face &face : section.faces)
    p = std::max<std::size_t>(p, face.degree + 1);

  // The modes that decay are kept in a number that grows with p, so the estimate sees their effect.
  const std::size_t n_decaying = medium.is_open && n <= few_open_nodes ? n
                                 : section.dim == 2                    ? 2 * p
                                                                       : p * p / 3;
  ModeList all;
  std::vector<std::size_t> order;
  const auto with_decaying = [&](const std::size_t n_first) {
    return n_first * section.dim / (section.dim - 1) + n_decaying;
  };
  std::size_t count = with_decaying(medium.likely_count(section));
  for (std::size_t asked = 0;
       all.squares.size() < count + spare_modes && all.squares.size() >= asked;) {
    asked = count + spare_modes + asked / 2;
    all = nearest_modes(section, shift, false, asked);
    order.clear();
    for (std::size_t j = 0; j < all.squares.size(); ++j)
      if (medium.propagates(section, all.squares[j], all.shapes.column(j)))
        order.push_back(j);
    count = with_decaying(order.empty() ? 0 : order.back() + 1);
  }
  count = std::min(count, all.squares.size());
  while (count < all.squares.size() && std::abs(all.squares[count] - all.squares[count - 1]) <
                                           repeated * std::abs(shift - all.squares[count]))
    ++count;
  n_propagating = order.size();
  std::stable_sort(order.begin(), order.end(),
                   [&](auto i, auto j) { return all.squares[i].real() > all.squares[j].real(); });
  for (std::size_t j = 0; j < count; ++j)
    if (std::find(order.begin(), order.end(), j) == order.end())
      order.push_back(j);

  shapes = {n, count};
  for (const std::size_t j : order) {
    std::copy_n(all.shapes.column(j), n, shapes.column(size()));
    Complex square = all.squares[j];
    if (const Complex plane = section.nodes[0].square; std::abs(square - plane) < rounding * shift)
      square = plane; // At a low frequency, rounding would cost the plane wave its digits.
    if (std::abs(square.imag()) < rounding * std::abs(shift - square))
      square.imag(0);
    // The root that goes out or decays. The layer may leave a guided mode a trace of growth.
    const Complex root = std::sqrt(square);
    wavenumbers.push_back(root.real() + root.imag() < 0 ? -root : root);
    if (size() <= n_propagating) {
      const double decay = std::sqrt(square - medium.cladding).real();
      doubts.push_back(2 * decay * decay / std::abs(root) *
                       std::exp(-2 * decay * section.layer_thickness) *
                       GuideMedium::share_in_layer(section, all.shapes.column(j)));
    }
  }

  const bool has_phases = std::any_of(section.periods.begin(), section.periods.end(),
                                      [](const auto &period) { return period.phase != 0; });
  duals = has_phases ? block_of(nearest_modes(section, shift, true, count + spare_modes).shapes, 0,
                                0, n, count)
                     : shapes;
  for (std::size_t k = 0; k < duals.size(); ++k)
    duals.data()[k] *= section.nodes[k % n].mass;
  Matrix<Complex> overlaps = inner_products(duals, shapes);
  std::vector<int> pivots;
  if (!lu_factor(overlaps, pivots))
    fail("Two modes of port ", section.id, " cannot be told apart.");
  duals = transposed(duals);
  lu_solve(overlaps, pivots, duals.data(), n);
  duals = transposed(duals);
}

} // namespace steklov::internal
