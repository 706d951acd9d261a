#pragma once

#include "geometry/topology.h"
#include "layer/layer.h"
#include "ports/ports.h"
#include "support/cache.h"
#include "support/communicator.h"

#include <set>

namespace steklov::internal {

/// The user's triangulation, as far as code that does not see deal.II needs it.
class UserMesh {
public:
  virtual ~UserMesh() = default;

  /// A quick test, which misses vertices and ids that were set by hand.
  virtual bool has_changed() const = 0;

  /// The full test, which misses nothing, and takes a pass over the cells.
  virtual bool is_unchanged() const = 0;

  /// The triangulation's address, which tells it from others.
  virtual const void *identity() const = 0;
};

/// The medium in a matched layer, before its stretch. Incident waves and far fields travel in it.
struct Surroundings {
  /// The medium in one leaf, and how far it is from uniform there.
  struct Local {
    std::size_t leaf;
    Complex diffusion, wavenumber;
    double deviation;
  };

  Complex diffusion = 1, wavenumber = 0;

  /// How far the medium is from uniform, as the largest relative difference from those two values.
  double deviation = 0;

  std::string place; ///< The centre of the cell with that difference.

  std::vector<Local> media; ///< For this rank's leaves in the layer.

  /// Robin's alpha on each boundary that has no Dirichlet data. It is NaN if it is not a constant.
  std::map<unsigned, Complex> alphas;
};

/// This rank's cells as leaves: how they meet, their shapes, and any matched layers. It may outlive
/// the triangulation.
struct LeafMesh {
  /// Fills `geometry`, for the leaves' p and `family`, and returns a warning or nothing.
  /// Collective.
  using Shaper = std::function<std::string(LeafMesh &)>;

  std::size_t size() const { return topology.size(); }
  double n_nodes() const;
  FaceSet faces() const { return faces_of(dim, has_simplices); }

  /// The nodes along an axis of the grid of a leaf with this p.
  unsigned grid_nodes(const unsigned p) const {
    return has_simplices ? simplex_degree(dim, p) + simplex_spare_nodes : p;
  }

  /// Shapes the leaves, and finds those that lie in a layer. Returns the shaper's warning.
  std::string place_nodes(const Shaper &shaper, NodeFamily nodes_family);

  /// Throws if the triangulation has changed or is gone. Collective.
  void check_unchanged() const;

  /// Throws unless the mesh has a boundary with this id that is not periodic.
  void check_boundary_id(unsigned id, const std::string &use) const;

  /// The same, but the id may also be one of inner faces.
  void check_face_id(const unsigned id, const std::string &use) const {
    if (inner_ids.count(id) == 0)
      check_boundary_id(id, use);
  }

  std::vector<PortMode> port_modes() const {
    return ports ? ports->modes : std::vector<PortMode>();
  }

  /// The border of a region that consists of all ranks' `leaves`: for each leaf, the faces that it
  /// does not share wholly with other leaves of the region. A periodic face counts as not shared.
  /// Collective.
  std::vector<FaceSet> border_of(const std::vector<std::size_t> &leaves) const;

  /// Calls `work(leaf)` for each leaf, on all threads. If one call throws, all ranks do.
  /// Collective.
  void for_leaves(const std::function<void(std::size_t)> &work) const;

  unsigned dim = 0;
  bool has_simplices = false; ///< If so, all leaves are simplices.
  Communicator communicator;
  std::shared_ptr<const UserMesh> user_mesh;
  std::vector<LeafTopology> topology;
  std::vector<FaceSet> outer_faces; ///< The faces at which the mesh ends, periodic ones included.
  std::set<unsigned> boundary_ids, periodic_ids; ///< All ranks' ids. No id is in both sets.
  std::set<unsigned> inner_ids;                  ///< Those of Settings::inner_faces.
  std::set<unsigned> ids_on_axis; ///< The boundary ids that have no face off the axis.
  std::optional<unsigned> radial; ///< In a body of revolution, the coordinate that is the radius.
  int azimuthal_order = 0;
  std::vector<Layer> layers;

  // These are set once the nodes are placed.
  NodeFamily family = NodeFamily::legendre;
  std::vector<LeafGeometry> geometry;
  std::vector<char> in_layer;
  Surroundings surroundings;
  std::shared_ptr<const Ports> ports; ///< Null if there are none.

  Cache cache; ///< For what all solutions on these leaves share, such as the search for points.
};

/// A shaper that puts the nodes on the polynomials of the same cells in `model`. It needs neither
/// the manifolds nor the user's map, which may be gone.
LeafMesh::Shaper shapes_of(std::shared_ptr<const LeafMesh> model);

} // namespace steklov::internal
