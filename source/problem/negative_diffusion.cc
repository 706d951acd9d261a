#include "problem/negative_diffusion.h"

#include "geometry/rim.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// A rim of the metal's surface, with the surface's unit normal and the ratio of the two a's there.
struct SurfaceRim {
  Rim rim;
  Vec3 normal;
  double contrast;
  Vec3 centre; ///< That of the metal's cell.
};

void check_contrast(const SurfaceRim &at, const double turn, const unsigned dim) {
  constexpr double margin = 1.001, least_corner = 0.01;
  const double widest = (M_PI + turn) / (M_PI - turn);
  if (std::max(at.contrast, 1 / at.contrast) > margin * widest)
    return;
  fail("The diffusion coefficient a is not positive definite at ", describe(at.centre, dim),
       ". At ", describe(at.rim.middle(), dim), std::setprecision(3), " it jumps by the factor ",
       -at.contrast, ". The problem is ill posed for ",
       turn > least_corner
           ? concat(std::setprecision(3), "factors from ", -widest, " to ", -1 / widest,
                    " at such a corner. Round it, or give a some loss.")
           : "the factor -1. Give a some loss.");
}

} // namespace

template <typename Number>
void check_negative_diffusion(const LeafMesh &mesh, const Equation<Number> &equation,
                              const std::vector<char> &is_negative) {
  const Communicator &communicator = mesh.communicator;
  const unsigned dim = mesh.dim;
  const std::size_t first =
      std::find(is_negative.begin(), is_negative.end(), 1) - is_negative.begin();
  const std::string fault = communicator.first(
      first == mesh.size() ? ""
                           : "The diffusion coefficient a is not positive definite at " +
                                 describe(mesh.geometry[first].center(), dim) + '.');

  const auto size_of_a = [&](const std::size_t leaf, const unsigned face, const double depth) {
    const auto a = equation.diffusion({mesh, leaf, in_leaf(dim, face, point_grid({}), depth)});
    Complex trace = 0;
    for (unsigned m = 0; m < dim; ++m)
      trace += a[m * dim + m];
    return trace;
  };
  struct Positive {
    std::uint64_t key;
    double a;
  };
  constexpr double just_inside = 1e-6, vanishing = 1e-3, lossless = 1e-8;
  std::vector<Positive> own;
  communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
      for (const unsigned face : mesh.faces().list())
        if (const Complex a = size_of_a(leaf, face, just_inside);
            a.real() > 0 && std::abs(a.imag()) < lossless * a.real())
          own.push_back({mesh.topology[leaf].sides[face].key, a.real()});
  });
  std::map<std::uint64_t, double> positive;
  for (const auto &[key, a] : communicator.all_gather(own))
    positive[key] = a;
  if (!communicator.any(std::count(is_negative.begin(), is_negative.end(), 0) > 0))
    fail(fault);

  std::vector<SurfaceRim> rims;
  communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
      for (const unsigned face : (is_negative[leaf] ? mesh.faces() : FaceSet()).list()) {
        const auto beyond = positive.find(mesh.topology[leaf].sides[face].key);
        if (beyond == positive.end())
          continue;
        const double a = std::abs(size_of_a(leaf, face, just_inside));
        if (a < vanishing * std::abs(size_of_a(leaf, face, 1)))
          fail(fault, " It may change its sign only by a jump, and here it passes through zero.");
        for (const Rim &rim : rims_of(mesh.geometry[leaf], face)) {
          TensorGrid place = rim_grid(dim, rim.number, {0.});
          place[rim.number / 2][0] *= 1 - just_inside; // A simplex's map is singular on some rims.
          const Vec3 normal =
              mesh.geometry[leaf].metrics(in_leaf(dim, face, place))[0].area_normal(face);
          rims.push_back(
              {rim, 1 / norm(normal) * normal, a / beyond->second, mesh.geometry[leaf].center()});
        }
      }
  });
  rims = communicator.all_gather(rims);
  const auto height = [](const SurfaceRim &at) { return dot(at.rim.middle(), {0.8, 0.5, 0.33}); };
  std::sort(rims.begin(), rims.end(), [&](auto &x, auto &y) { return height(x) < height(y); });
  for (auto at = rims.begin(); at != rims.end(); ++at) {
    check_contrast(*at, 0, dim);
    for (auto next = at + 1; next != rims.end() && height(*next) - height(*at) < at->rim.slack;
         ++next)
      if (at->rim.fit_in(next->rim))
        check_contrast(*at, std::acos(std::clamp(dot(at->normal, next->normal), -1., 1.)), dim);
  }
  if (!is_complex<Number>)
    throw NeedsComplexNumbers(fault + " If it is meant to be negative, use complex numbers.");
}

STEKLOV_FOR_NUMBERS(check_negative_diffusion);

} // namespace steklov::internal
