#include "ports/ports.h"

#include "base/threads.h"

namespace steklov::internal {
namespace {

/// Copies rank 0's list to the others.
template <typename Item>
void share(const Communicator &communicator, std::vector<Item> &items) {
  items = communicator.all_gather(communicator.rank() == 0 ? items : std::vector<Item>());
}

void share(const Communicator &communicator, Matrix<Complex> &matrix) {
  std::vector shape{matrix.rows(), matrix.columns()};
  share(communicator, shape);
  if (communicator.rank() != 0)
    matrix = {shape[0], shape[1]};
  communicator.broadcast(matrix.data(), matrix.size() * sizeof(Complex));
}

} // namespace

Ports::Ports(LinearSystem<Complex> &system, const std::vector<unsigned> &ids,
             const PortSetting &setting, const Ports *model)
    : leaves(system.n_leaves()), communicator(system.communicator) {
  if (system.family != NodeFamily::legendre)
    fail("Ports need the legendre family.");
  std::vector<Section> sections;
  for (const unsigned id : ids) {
    const Section &section = sections.emplace_back(system, id, setting);
    for (const Section::Wall &wall : section.walls)
      for (const Section::Face &face : section.faces)
        for (unsigned k = 0; k < face.n_rims && std::count(ids.begin(), ids.end(), wall.id) > 0;
             ++k)
          if (face.rims[k].fit_in(wall.rim))
            fail("The ports ", id, " and ", wall.id, " touch at ",
                 describe(wall.rim.middle(), system.dim), ". A guide needs walls around it.");
  }

  // One rank finds the modes, as the signs and scales of eigenvectors may differ between machines.
  std::vector<GuideModes> found(ids.size());
  ports.resize(ids.size());
  communicator.together([&] {
    parallel_for(communicator.rank() == 0 ? ids.size() : 0, [&](const std::size_t k) {
      found[k] = GuideModes(sections[k]);
      ports[k].waves = PortWaves(sections[k], found[k], model ? &model->ports[k].waves : nullptr);
    });
  });
  for (std::size_t k = 0; k < ids.size(); ++k) {
    double least = HUGE_VAL;
    for (const Section::Node &node : sections[k].nodes)
      least = std::min(least, std::sqrt(node.square).real());
    ports[k].base = model ? model->ports[k].base : std::max(least, 0.1 / sections[k].diameter);
    add_port(system, sections[k], std::move(found[k]), k);
  }
}

void Ports::add_port(LinearSystem<Complex> &system, const Section &section, GuideModes found,
                     const std::size_t index) {
  Port &port = ports[index];
  std::tie(port.id, port.first_mode, port.first_wave) =
      std::tuple(section.id, n_modes(), modes.size());
  port.wavenumbers = std::move(found.wavenumbers);
  Matrix<Complex> &shapes = found.shapes, &duals = found.duals;
  for (Matrix<Complex> *matrix : {&shapes, &duals, &port.waves.to_modes, &port.waves.from_modes})
    share(communicator, *matrix);
  share(communicator, port.wavenumbers);
  share(communicator, found.doubts);
  share(communicator, port.waves.patterns);

  const std::size_t n_periods = std::min<std::size_t>(section.periods.size(), section.dim - 1);
  for (std::size_t k = 0; k < port.waves.patterns.size(); ++k) {
    const PortWaves::Pattern &pattern = port.waves.patterns[k];
    modes.push_back({port.id, port.wavenumbers[k], {pattern.begin(), pattern.begin() + n_periods}});
  }
  doubts.insert(doubts.end(), found.doubts.begin(), found.doubts.end());
  doubts.resize(modes.size());
  for (const Complex wavenumber : port.wavenumbers)
    gains.push_back(Complex(0, 1) * (wavenumber - port.base));

  std::size_t first = section.first_own_node;
  for (const auto &[leaf, number] : section.own_faces) {
    const Leaf<Complex> &op = *system.operators[leaf];
    const std::size_t n = op.n_on_face(), m = shapes.columns();
    Face face{index, number, {}, block_of(shapes, first, 0, n, m), block_of(duals, first, 0, n, m)};
    system.robin[leaf].resize(op.n_boundary());
    for (std::size_t i = 0; i < n; ++i) {
      const Section::Node &node = section.nodes[first++];
      face.weights.push_back(node.weight);
      system.robin[leaf][op.face_offset(number) + i] =
          Complex(0, -port.base) * node.mass / node.weight;
      for (std::size_t j = 0; j < m; ++j)
        face.fluxes(i, j) *= node.mass;
    }
    faces.emplace(leaf, std::move(face));
    leaves[leaf] = 1;
  }
}

bool Ports::has(const unsigned id) const {
  return std::any_of(ports.begin(), ports.end(), [&](const Port &port) { return port.id == id; });
}

std::vector<Complex> Ports::amplitudes(const Trace &trace, const bool transposed) const {
  std::vector<Complex> sums(n_modes());
  communicator.together([&] {
    for (const auto &[leaf, face] : faces) {
      const Matrix<Complex> &duals = transposed ? face.fluxes : face.duals;
      gemm<Complex>('T', 'N', duals.columns(), 1, duals.rows(), 1, duals.data(), duals.rows(),
                    trace(leaf, face.number).data(), duals.rows(), 1,
                    &sums[ports[face.port].first_mode], duals.columns());
    }
  });
  communicator.sum(sums.data(), sums.size());
  return sums;
}

std::vector<Complex> Ports::data(const std::vector<Complex> &amplitudes,
                                 const std::vector<Complex> &entering) const {
  std::vector<Complex> all(n_modes());
  std::transform(amplitudes.begin(), amplitudes.end(), gains.begin(), all.begin(),
                 std::multiplies<>());
  for (const Port &port : ports)
    for (std::size_t k = 0; k < port.waves.to_modes.columns() && !entering.empty(); ++k)
      for (std::size_t m = 0; m < port.waves.to_modes.rows(); ++m)
        all[port.first_mode + m] += Complex(0, -2) * port.wavenumbers[m] *
                                    port.waves.to_modes(m, k) * entering[port.first_wave + k];
  return all;
}

void Ports::add_flux(const std::size_t leaf, const Complex *data, const NodalVector<Complex> &load,
                     const bool transposed) const {
  for (auto [entry, end] = faces.equal_range(leaf); entry != end; ++entry) {
    const Face &face = entry->second;
    const Matrix<Complex> &fluxes = transposed ? face.duals : face.fluxes;
    std::vector<Complex> sums(fluxes.rows());
    gemm<Complex>('N', 'N', sums.size(), 1, fluxes.columns(), 1, fluxes.data(), sums.size(),
                  data + ports[face.port].first_mode, fluxes.columns(), 0, sums.data(),
                  sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i)
      load.face(face.number)[i] += sums[i] / face.weights[i];
  }
}

std::vector<Complex> Ports::leaving(const std::vector<Complex> &amplitudes,
                                    const std::vector<Complex> &entering) const {
  std::vector<Complex> waves(modes.size());
  std::transform(entering.begin(), entering.end(), waves.begin(), std::negate<>());
  for (const Port &port : ports)
    for (std::size_t m = 0; m < port.waves.from_modes.columns(); ++m)
      for (std::size_t k = 0; k < port.waves.from_modes.rows(); ++k)
        waves[port.first_wave + k] += port.waves.from_modes(k, m) * amplitudes[port.first_mode + m];
  return waves;
}

} // namespace steklov::internal
