#pragma once

#include "interface/skeleton.h"
#include "two_grid/leaf_pack.h"

#include <map>

namespace steklov::internal {

/// Vectors of the fine level, or their real and imaginary parts.
using Vectors = std::vector<double *>;

/**
 * Joins the sides of each face, in the modes. A vector has entries for every side of every leaf on
 * this rank. In a vector of values all sides of a face agree, and in a vector of loads they add up
 * to the face's load. Only the faces between two ranks need communication. All calls are
 * collective, and all but `spread` set the Dirichlet faces' entries to zero.
 */
class FaceExchange {
public:
  FaceExchange(const Communicator &communicator, const Skeleton &skeleton,
               const std::vector<LeafTopology> &topology, const std::vector<LeafPack> &packs);

  /// Moves each face's whole load to its main side, so that the vectors have a norm.
  void collect(const Vectors &loads) const { run(Task::collect, loads); }

  /// Gives each face's other sides the values of its main side.
  void spread(const Vectors &values) const { run(Task::spread, values); }

  /// Takes the diagonal of each side's block of the equations, and keeps their sum on each face for
  /// `solve`. The sums also replace the main sides' entries of `diagonal`, up to their signs.
  void set_diagonal(double *diagonal);

  /// Turns loads into values: each face gets the sum of its sides' loads, divided by its diagonal.
  void solve(const Vectors &vectors) const { run(Task::solve, vectors); }

  mutable bool is_transposed = false; ///< The transposed equations have opposite Bloch phases.

private:
  enum class Task { collect, spread, solve, sum_diagonals };

  /// From a face's modes to a side's: a reordering with signs, or else a product of 1D projections.
  struct Trace {
    Trace(const Modes &side, const Modes &face, const Placement &placement);
    void add_to_face(const double *side, double *face, bool squared) const;
    void give_to_side(const double *face, double *side) const;

    std::size_t n_side;
    std::vector<unsigned> places; ///< Of each of the face's modes, after any swap of its axes.
    std::vector<double> signs;    ///< Empty unless it is a reordering.
    std::array<Matrix<double>, 2> down, up, up_squared;
    unsigned n_axes;
  };

  struct Tie {
    std::size_t offset; ///< Of the side's first entry in a real vector.
    const Trace *trace;
    bool is_main;
  };

  struct Face {
    std::size_t size = 0, start = 0; ///< The shared faces' modes come first.
    std::vector<Tie> ties;
  };

  struct TurnedSide {
    std::size_t offset, size;
    double phase;
  };

  /// Applies the Bloch phases, on the way to the faces or back. Real problems have none.
  void turn(const Vectors &vectors, bool to_faces) const;
  void run(Task task, const Vectors &vectors, double *diagonals = nullptr) const;
  void gather(Task task, const Face &face, const double *vector, double *sum) const;
  void scatter(Task task, const Face &face, double *sum, double *vector) const;
  void add_other_ranks(std::vector<double> &shared, std::size_t n_vectors) const;

  Communicator communicator;
  std::map<std::tuple<const Modes *, const Modes *, std::array<int, 5>>, Trace> traces;
  std::vector<Face> faces;
  std::size_t n_shared = 0, n_shared_modes = 0;
  std::vector<std::vector<std::size_t>> shared_with;       ///< The faces, for each rank.
  std::vector<std::pair<std::size_t, std::size_t>> closed; ///< Dirichlet sides: offset and size.
  std::vector<TurnedSide> turned;
  std::vector<double> reciprocals;
};

} // namespace steklov::internal
