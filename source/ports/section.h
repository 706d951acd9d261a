#pragma once

#include "geometry/rim.h"
#include "layer/layer.h"
#include "leaf/tensor/pull_back.h"
#include "solver/linear_system.h"

namespace steklov::internal {

/// What a port needs beside the discrete equations.
struct PortSetting {
  std::function<Coefficients<Complex>(std::size_t)> coefficients; ///< Of a leaf, as stretched.
  std::vector<Layer> layers;
  Vec3 bloch;
};

/// The cross-section of the guide behind a port: the port's faces on all ranks, and the walls
/// around them. Its coordinates are those along `axes`. Each rank has all of it.
struct Section {
  /// Throws unless the faces with this id can be a port. Collective.
  Section(const LinearSystem<Complex> &system, unsigned id, const PortSetting &setting);

  struct Face {
    unsigned degree;             ///< Of the polynomials in which the modes are sought.
    unsigned n_nodes, n_samples; ///< Along each of its coordinates.
    unsigned n_rims;
    std::array<Rim, 4> rims;
    std::size_t first_node = 0, first_sample = 0;
  };

  /// One of the nodes of a leaf's face, where the port's condition holds.
  struct Node {
    Vec3 x;
    double weight;  ///< Of the quadrature rule on the reference face.
    double area;    ///< Its share of the section, without any girth.
    Complex mass;   ///< Its share of the integral of n . a n.
    Complex square; ///< The medium's wavenumber squared, along the guide.
    bool in_layer;
  };

  /// One of the Gauss points that give a face's shape, and a within it, times any girth.
  struct Sample {
    std::array<double, 2> x;
    std::array<Complex, 4> diffusion;
  };

  /// A rim of another boundary that touches the port's plane.
  struct Wall {
    Rim rim;
    unsigned id;
    bool is_soft;                 ///< Whether u vanishes on it.
    std::array<Complex, 5> alpha; ///< At the rim's points, times any girth.
  };

  /// The section repeats after this shift, and u then gains this phase.
  struct Period {
    Vec3 shift;
    double phase;
  };

  unsigned id, dim; ///< `dim` is that of the mesh.
  bool has_triangles;
  Vec3 normal{};
  std::array<Vec3, 2> axes{};
  double diameter = 0, layer_thickness = 0;
  std::vector<Face> faces;
  std::vector<Node> nodes;
  std::vector<Sample> samples;
  std::vector<Wall> walls;
  std::vector<Period> periods;

  /// This rank's faces, as leaves and their face numbers, and the first of their nodes.
  std::vector<std::pair<std::size_t, unsigned>> own_faces;
  std::size_t first_own_node = 0;

private:
  void find_plane(const LinearSystem<Complex> &system);
  void add_face(const LinearSystem<Complex> &system, std::size_t leaf, unsigned face,
                const PortSetting &setting);
  void add_neighbour(const LinearSystem<Complex> &system, std::size_t leaf, unsigned face,
                     const Vec3 &bloch);

  Vec3 origin{};
};

} // namespace steklov::internal
