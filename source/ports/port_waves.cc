#include "ports/port_waves.h"

namespace steklov::internal {
namespace {

using Pattern = PortWaves::Pattern;

/// The patterns on a section.
class Patterns {
public:
  explicit Patterns(const Section &section) : section(section) {
    const unsigned own_dim = section.dim - 1;
    const std::size_t n_periods = std::min<std::size_t>(section.periods.size(), own_dim);
    Mat3 lattice{section.axes[0], own_dim == 2 ? section.axes[1] : Vec3{0, 0, 1}, section.normal};
    for (std::size_t t = 0; t < n_periods; ++t)
      lattice[t] = section.periods[t].shift;
    if (n_periods == 1 && own_dim == 2)
      lattice[1] = cross(section.normal, lattice[0]);
    for (unsigned t = 0; t < own_dim; ++t) {
      const Vec3 dual = cross(lattice[1 - t], section.normal);
      Axis &axis = axes[t] = {1 / dot(dual, lattice[t]) * dual, 0, {}};
      if (t < n_periods) {
        axis.phase = section.periods[t].phase;
        continue;
      }
      double low = HUGE_VAL, high = -HUGE_VAL;
      for (const Section::Face &face : section.faces)
        for (unsigned k = 0; k < face.n_rims; ++k)
          for (const Vec3 &x : face.rims[k].points)
            std::tie(low, high) =
                std::pair(std::min(low, dot(axis.slope, x)), std::max(high, dot(axis.slope, x)));
      axis = {1 / (high - low) * axis.slope, low / (high - low), {}};
    }
  }

  /// Those that vary no faster than this wavenumber allows, and a few more. The slowest come first.
  std::vector<Pattern> up_to(const double wavenumber) const {
    std::array<std::vector<int>, 2> numbers{{{0}, {0}}};
    for (unsigned t = 0; t + 1 < section.dim; ++t) {
      const double half_waves = wavenumber / norm(axes[t].slope) / M_PI + 4;
      const int most =
          int(axes[t].phase ? (half_waves + std::abs(*axes[t].phase) / M_PI) / 2 : half_waves);
      for (int n = 1; n <= most; ++n)
        for (const int sign : axes[t].phase ? std::vector{1, -1} : std::vector{1})
          numbers[t].push_back(sign * n);
    }
    std::vector<Pattern> all;
    for (const int second : numbers[1])
      for (const int first : numbers[0])
        all.push_back({first, second});
    const auto speed = [&](const Pattern &pattern) { // Rounding must not break a tie.
      constexpr double step = 1e-2;
      return std::round(
          std::log1p(section.diameter * norm(axes[0].rate(pattern[0]) * axes[0].slope +
                                             axes[1].rate(pattern[1]) * axes[1].slope)) /
          step);
    };
    std::stable_sort(all.begin(), all.end(), [&](auto &x, auto &y) { return speed(x) < speed(y); });
    return all;
  }

  /// The values at the section's nodes, with a column for each pattern.
  Matrix<Complex> values(const std::vector<Pattern> &some) const {
    Matrix<Complex> all(section.nodes.size(), some.size());
    for (std::size_t j = 0; j < some.size(); ++j)
      for (std::size_t i = 0; i < all.rows(); ++i)
        all(i, j) = axes[0].value(some[j][0], section.nodes[i].x) *
                    axes[1].value(some[j][1], section.nodes[i].x);
    return all;
  }

private:
  /// Its coordinate, slope . x - start, grows by 1 over a period or across the section.
  struct Axis {
    double rate(const int n) const { return phase ? *phase + 2 * M_PI * n : M_PI * n; }
    Complex value(const int n, const Vec3 &x) const {
      const double angle = rate(n) * (dot(slope, x) - start);
      return phase ? std::polar(1., angle) : std::cos(angle);
    }

    Vec3 slope{};
    double start = 0;
    std::optional<double> phase;
  };

  const Section &section;
  std::array<Axis, 2> axes;
};

/// The share of a mode's square that the faces' highest degrees hold. The discretization splits a
/// repeated eigenvalue by about this share of it, or less.
double unresolved_share(const Section &section, const Complex *shape) {
  double top = 0, all = 0;
  for (const Section::Face &face : section.faces) {
    const unsigned n = face.n_nodes;
    const std::vector<Complex> degrees =
        contract(Basis::gauss(n).to_legendre, shape + face.first_node, section.dim - 1);
    const Section::Node &node = section.nodes[face.first_node + degrees.size() / 2];
    for (std::size_t i = 0; i < degrees.size(); ++i) {
      const double energy = std::abs(node.mass) / node.weight * std::norm(degrees[i]);
      top += std::max(i % n, i / n) + (section.has_triangles ? 2 : 1) >= n ? energy : 0;
      all += energy;
    }
  }
  return top / all;
}

std::vector<std::size_t> find_repeated(const Section &section, const GuideModes &modes) {
  double densest = 0;
  for (const Section::Node &node : section.nodes)
    densest = std::max(densest, node.square.real());
  std::vector<std::size_t> ends;
  for (std::size_t j = 1; j <= modes.n_propagating; ++j) {
    const auto square = [&](const std::size_t k) { return std::pow(modes.wavenumbers[k], 2); };
    const double share =
        std::clamp(100 * unresolved_share(section, modes.shapes.column(j - 1)), 1e-8, 1e-2);
    if (j == modes.n_propagating ||
        std::abs(square(j) - square(j - 1)) > share * std::abs(densest - square(j)))
      ends.push_back(j);
  }
  return ends;
}

} // namespace

PortWaves::PortWaves(const Section &section, const GuideModes &modes, const PortWaves *model)
    : ends(model ? model->ends : find_repeated(section, modes)) {
  constexpr double good_overlap = 0.6;
  const std::size_t n = ends.empty() ? 0 : ends.back();
  if (n > modes.size())
    fail("Port ", section.id, " has lost a mode.");
  from_modes = to_modes = {n, n};
  if (n == 0)
    return;
  double fastest = std::abs(modes.wavenumbers[0]);
  for (const Section::Node &node : section.nodes)
    fastest = std::max(fastest, std::sqrt(node.square).real());
  const Patterns family(section);
  const std::vector<Pattern> offered = model ? model->patterns : family.up_to(fastest);
  const std::size_t n_nodes = section.nodes.size();
  const Matrix<Complex> shapes = block_of(modes.shapes, 0, 0, n_nodes, n);
  const Matrix<Complex> overlaps =
      inner_products(block_of(modes.duals, 0, 0, n_nodes, n), family.values(offered));

  // Power is a Hermitian form. Without periods, the bilinear one is used in its place: it is the
  // same if nothing absorbs, and otherwise keeps the S-parameters symmetric.
  const auto form = [&](const bool is_hermitian) {
    Matrix<Complex> weighed = shapes;
    for (std::size_t k = 0; k < weighed.size(); ++k) {
      const Complex mass = section.nodes[k % n_nodes].mass;
      weighed.data()[k] *= is_hermitian ? std::abs(mass) : mass;
    }
    Matrix<Complex> all = inner_products(shapes, weighed, is_hermitian ? 'C' : 'T');
    for (std::size_t k = 0; k < all.size(); ++k) {
      const Complex root =
          std::sqrt(modes.wavenumbers[k % n]) * std::sqrt(modes.wavenumbers[k / n]);
      all.data()[k] *= is_hermitian ? std::abs(root) : root;
    }
    return all;
  };
  const bool is_periodic = !section.periods.empty();
  const Matrix<Complex> sizes = form(true), powers = form(is_periodic);
  for (std::size_t set = 0, first = 0; set < ends.size(); first = ends[set++]) {
    const std::size_t m = ends[set] - first;
    const Matrix<Complex> size = block_of(sizes, first, first, m, m),
                          power = block_of(powers, first, first, m, m);
    Matrix<Complex> left = block_of(overlaps, first, 0, m, offered.size());
    for (std::size_t k = first; k < ends[set]; ++k) {
      std::vector<double> lengths;
      for (std::size_t j = 0; j < offered.size(); ++j) {
        const Matrix<Complex> column = block_of(left, 0, j, m, 1);
        lengths.push_back(std::sqrt(std::abs(inner_products(column, size * column, 'C')(0, 0))));
      }
      const double enough = good_overlap * *std::max_element(lengths.begin(), lengths.end());
      const std::size_t chosen =
          model ? k : std::find_if(lengths.begin(), lengths.end(), [&](double x) {
                        return x >= enough;
                      }) - lengths.begin();
      patterns.push_back(offered.at(chosen));

      const Matrix<Complex> wave = block_of(left, 0, chosen, m, 1);
      const Matrix<Complex> products = inner_products(wave, power * left, is_periodic ? 'C' : 'T');
      for (std::size_t i = 0; i < m; ++i) {
        to_modes(first + i, k) = wave(i, 0) / std::sqrt(products(0, chosen));
        for (std::size_t j = 0; j < offered.size(); ++j)
          left(i, j) -= wave(i, 0) * products(0, j) / products(0, chosen);
      }
    }
  }
  from_modes = to_modes;
  if (!invert_matrix(from_modes) || !is_finite(from_modes(0, 0)))
    fail("The modes of port ", section.id, " are not resolved. Raise p, or refine the mesh there.");
}

} // namespace steklov::internal
