#pragma once

#include "output/output.h"

#include <cstdint>

namespace steklov::internal {

/// A VTU piece that is written without a DataOut. That has only single precision, and no simplices
/// above the second order.
struct VtuPiece {
  explicit VtuPiece(const std::size_t n_fields) : fields(n_fields) {}

  /// Appends the values of solution number k at some points.
  void add_values(std::size_t k, unsigned n_parts, const std::vector<Complex> &values);

  /// Ends a cell whose points are the latest entries of `nodes`. `type` is VTK's number.
  void end_cell(const std::uint8_t type) {
    ends.push_back(std::int64_t(nodes.size()));
    types.push_back(type);
  }

  /// `names` are those of the real fields, as XML.
  void write(const std::vector<std::string> &names, std::optional<double> time,
             bool double_precision, std::ostream &out) const;

  std::vector<Vec3> points;
  std::vector<std::vector<double>> fields;
  std::vector<std::int64_t> nodes, ends;
  std::vector<std::uint8_t> types;
};

/// The keys of `tiles` are their intervals per direction.
VtuPiece piece_of_tiles(const std::vector<OutputField> &solutions,
                        const std::map<unsigned, std::vector<Tile>> &tiles, bool high_order);

/// The points that show a simplex with a polynomial of this degree.
double points_of_simplex(unsigned dim, unsigned degree, const OutputOptions &options);

VtuPiece piece_of_simplices(const std::vector<OutputField> &solutions,
                            const OutputOptions &options);

} // namespace steklov::internal
