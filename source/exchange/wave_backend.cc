#include "exchange/wave_backend.h"

#include "leaf/backends/cuda_module.h"

#include <iomanip>

namespace steklov::internal {

LeafSteps::LeafSteps(const Network &network) {
  for (const Network::Member &member : network.members) {
    std::vector<LeafStep> &steps = distinct[member.box->kind];
    while (steps.size() < 4)
      steps.emplace_back(member.box->kind, StepOptions{steps.size() >= 2, steps.size() % 2 == 1,
                                                       network.is_transposed});
    by_leaf.push_back(&steps);
  }
}

void compare_with_cpu(const Network &network, WaveBackend &backend) {
  constexpr double largest_mismatch = 1e-3;
  constexpr std::size_t piece = 1 << 20;
  const std::unique_ptr<WaveBackend> cpu = make_cpu_waves(network);
  const auto for_pieces = [&](const auto &work) {
    for (std::size_t first = 0; first < network.n_waves; first += piece)
      work(WaveRange{first, std::min(piece, network.n_waves - first)});
  };
  for (WaveBackend *own : {cpu.get(), &backend}) {
    own->resize(2);
    for_pieces([&](const WaveRange range) {
      std::vector<Complex> noise(range.size);
      fill_with_noise(noise.data(), noise.size(), range.offset);
      own->write(0, range.offset, {noise.begin(), noise.end()});
    });
    own->step(0, 1, {});
  }
  double gap = 0, size = 0;
  for_pieces([&](const WaveRange range) {
    const Singles wanted = cpu->read(1, {range}), found = backend.read(1, {range});
    for (std::size_t i = 0; i < range.size; ++i) {
      gap += std::norm(found[i] - wanted[i]);
      size += std::norm(wanted[i]);
    }
  });
  backend.resize(0);
  if (!(gap <= largest_mismatch * largest_mismatch * size))
    fail("the GPU's step differs from the CPU's, by ", std::setprecision(2), std::sqrt(gap / size));
}

std::unique_ptr<WaveBackend> make_waves(const Network &network, const Device device,
                                        const unsigned rank_on_host) {
  std::unique_ptr<WaveBackend> backend;
  const std::string warning = try_gpu(device, "steklov_cuda_waves", [&](void *const entry) {
    std::unique_ptr<WaveBackend> on_gpu(
        reinterpret_cast<decltype(&steklov_cuda_waves)>(entry)(network, rank_on_host));
    try {
      compare_with_cpu(network, *on_gpu);
    } catch (const Error &error) {
      throw UnfitGpu(error.what());
    }
    backend = std::move(on_gpu);
  });
  if (!backend)
    (backend = make_cpu_waves(network))->warning = warning;
  return backend;
}

} // namespace steklov::internal
