#include "leaf/backends/cuda_module.h"
#include "leaf/backends/guarded_backend.h"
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
const CudaModule &load_cuda_module() {
  if (module_name.empty())
    fail("this build of Steklov has no CUDA support. Configure it with -DSTEKLOV_WITH_CUDA=ON");
  // Looking for the driver first spares a machine without one the loading of cuBLAS.
  if (!dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL))
    fail("there is no usable GPU: no NVIDIA driver was found (", dlerror(), ")");
  void *const library =
      dlopen(beside_library(std::string(module_name)).c_str(), RTLD_NOW | RTLD_LOCAL);
  void *const entry = library ? dlsym(library, "steklov_cuda_module") : nullptr;
  if (!entry)
    throw UnfitGpu(concat("Steklov's CUDA module could not be loaded (", dlerror(), ")"));
  return *reinterpret_cast<decltype(&steklov_cuda_module)>(entry)();
}

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_backend(const Device device, const LeafPlan &plan,
                                                  const unsigned rank_on_host) {
  auto on_cpu = make_cpu_backend<Number>(plan);
  if (device != Device::cpu)
    try {
      const auto make = std::get<CudaModule::Factory<Number>>(load_cuda_module().factories);
      const bool insists = device == Device::cuda;
      return guard(make(rank_on_host, insists ? nullptr : make_cpu_backend<Number>(plan)), plan,
                   insists);
    } catch (const Error &error) {
      if (device == Device::cuda)
        fail("The device 'cuda' was asked for, but ", error.what(),
             ". The devices 'auto' and 'cpu' need no GPU.");
      if (dynamic_cast<const UnfitGpu *>(&error))
        on_cpu->warning = concat("The leaves run on the CPU, as ", error.what(), '.');
    }
  return on_cpu;
}

STEKLOV_FOR_NUMBERS(make_backend);

} // namespace steklov::internal
