#include "leaf/backends/cuda_module.h"
#include "leaf/backends/guarded_backend.h"
#include "leaf/simplex/simplex_backend.h"
#include "support/resources.h"

#include <dlfcn.h>

namespace steklov::internal {
namespace {

/// The file name of the CUDA module; empty in a build without it.
#ifdef STEKLOV_CUDA_MODULE
constexpr std::string_view module_name = STEKLOV_CUDA_MODULE;
#else
constexpr std::string_view module_name;
#endif

/// Neither library is ever unloaded: the CUDA runtime registers handlers for the program's exit.
void *load_from_module(const char *const name) {
  if (module_name.empty())
    fail("this build of Steklov has no CUDA support. Configure it with -DSTEKLOV_WITH_CUDA=ON");
  // Looking for the driver first spares a machine without one the loading of cuBLAS.
  if (!dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL))
    fail("there is no usable GPU: no NVIDIA driver was found (", dlerror(), ")");
  void *const library =
      dlopen(beside_library(std::string(module_name)).c_str(), RTLD_NOW | RTLD_LOCAL);
  void *const entry = library ? dlsym(library, name) : nullptr;
  if (!entry)
    throw UnfitGpu(concat("Steklov's CUDA module could not be loaded (", dlerror(), ")"));
  return entry;
}

} // namespace

std::string try_gpu(const Device device, const char *const entry,
                    const std::function<void(void *)> &use) {
  if (device != Device::cpu)
    try {
      use(load_from_module(entry));
    } catch (const Error &error) {
      if (device == Device::cuda)
        fail("The device 'cuda' was asked for, but ", error.what(),
             ". The devices 'auto' and 'cpu' need no GPU.");
      if (dynamic_cast<const UnfitGpu *>(&error))
        return concat("The leaves run on the CPU, as ", error.what(), '.');
    }
  return {};
}

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_backend(const Device device, const LeafPlan &plan,
                                                  const unsigned rank_on_host) {
  auto backend = make_cpu_backend<Number>(plan);
  const std::string warning = try_gpu(device, "steklov_cuda_module", [&](void *const entry) {
    const CudaModule &module = *reinterpret_cast<decltype(&steklov_cuda_module)>(entry)();
    const auto make = std::get<CudaModule::Factory<Number>>(module.factories);
    const bool insists = device == Device::cuda;
    backend = guard(plan.has_simplices
                        ? make_simplex_backend<Number>(plan, module.make_eliminator(rank_on_host))
                        : make(rank_on_host, insists ? nullptr : make_cpu_backend<Number>(plan)),
                    plan, insists);
  });
  backend->warning = warning;
  return backend;
}

STEKLOV_FOR_NUMBERS(make_backend);

} // namespace steklov::internal
