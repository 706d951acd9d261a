#pragma once

#include "problem/leaf_mesh.h"
#include "solution/closed_form.h"

namespace steklov::internal {

/**
 * The open space that a matched layer stands for: a uniform medium or flat strata, and the flat
 * walls that run through the layer. A plane wave in it has a closed form, with all its reflections.
 * That is an incident wave and, by reciprocity, also what gives the far field in the direction that
 * it comes from.
 */
class Background {
public:
  /// A wave that arrives with the amplitude 1, and the medium that it comes from.
  struct Wave {
    std::function<ClosedForm::Jet(const Vec3 &, bool)> at;
    Complex diffusion, wavenumber;
  };

  /// Throws, naming the `use`, unless the layer has such a background. The rigid walls that lie
  /// along an `incident` wave do not disturb it, and so may have any shape. Collective.
  Background(const LeafMesh &mesh, const char *use, const std::optional<Vec3> &incident);

  bool is_uniform() const { return strata.size() == 1; }

  /// The wave that travels in this direction, or nothing if it would come from behind a wall. A
  /// uniform medium may be given a `wavenumber` that differs a little from its own. In a body of
  /// revolution, the result is the wave's part of the mesh's azimuthal order.
  std::optional<Wave> wave(const Vec3 &direction, std::optional<double> wavenumber = {}) const;

  /// The wavenumbers of the media that reach to infinity.
  std::vector<Complex> outer_wavenumbers() const;

private:
  struct Stratum {
    double bottom, top; ///< Along `normal`.
    Complex diffusion, wavenumber;
  };

  struct Wall {
    double height(const Vec3 &x) const { return dot(normal, x - place); }

    Vec3 normal, place; ///< The outward unit normal, and a point.
    unsigned id;
    bool is_soft; ///< Whether u vanishes on it.
    Complex alpha;
  };

  void find_strata();
  Wall wall_at(std::size_t leaf, unsigned face) const;
  void add_wall(const Wall &wall);
  void check_layer(std::size_t leaf) const;
  [[noreturn]] void refuse(const Wall &wall, const char *cause) const;

  const LeafMesh &mesh;
  const char *use;
  Vec3 normal{};               ///< That of the strata, or of an impedance wall; else zero.
  std::vector<Stratum> strata; ///< From the bottom up.
  std::array<std::optional<Wall>, 2> ends; ///< The walls under and over the strata.
  std::vector<Wall> mirrors;               ///< The others, whose reflections are mirror images.
};

/// The leaves that the matched layer surrounds and touches, and their faces on it. Throws, naming
/// the `use`, if there is no layer. Collective.
std::map<std::size_t, FaceSet> find_layer_border(const LeafMesh &mesh, const char *use);

/// The boundary and periodic faces, outside the layers, that reach a layer with a whole edge or, in
/// 2D, with an end. Each is given as its leaf and its number. The axis is not among them.
std::vector<std::pair<std::size_t, unsigned>> sides_into_layer(const LeafMesh &mesh);

/// A medium or a wavenumber that misses by less than the first share is exact, and one that misses
/// by more than the second is refused.
inline constexpr double slight_mismatch = 1e-6, largest_mismatch = 1e-2;

/// Throws unless a medium's `own` wavenumber is about the given one. Returns the relative mismatch.
double check_wavenumber(Complex own, double wavenumber);

/// Throws for a layer whose medium is not uniform enough.
[[noreturn]] void refuse_medium(const Surroundings &surroundings);

} // namespace steklov::internal
