#pragma once

#include <steklov/matched_layer.h>

namespace steklov {

/** The cells, the order and the layer that an OpenBox has chosen. */
template <int dim>
struct OpenMesh {
  std::array<std::vector<double>, dim> planes; ///< The cell faces along each axis, ascending.
  unsigned int nodes = 0;                      ///< For Settings::nodes.
  MatchedLayer<dim> layer;                     ///< It is the outermost cell on each side.
  double tolerance = 0; ///< For Settings::tolerance. It is zero if the order was given.

  /** The number of cells, those of the layer included. */
  double n_cells() const;

  /** Fills an empty triangulation. The lower end of axis a has the id 2a, and the upper 2a + 1. */
  void make(dealii::Triangulation<dim> &triangulation) const;
};

/** A box in open space, for which Steklov chooses the cells, p and the matched layer. */
template <int dim>
struct OpenBox {
  dealii::Point<dim> lower; ///< The lowest corner of the region of interest.
  dealii::Point<dim> upper; ///< Its highest corner.
  double wavenumber = 0;    ///< k around the box.
  double digits = 4;        ///< The aim is a relative error of 10^-digits, from 1 to 12 digits.
  unsigned int nodes = 0;   ///< If not zero, this is p, and the cells are sized for it.
  double thickness = 0;     ///< If not zero, this is the layer's thickness.
  double reflection = 0;    ///< If not zero, this is the layer's reflection.

  /**
   * Samples the operator, which has no layer yet, and the source within the box. Cells get smaller
   * where waves are short or those fields are narrow. A flat jump of the medium that is normal to
   * an axis gets cell faces. The fields see no cell, and the material 0.
   */
  OpenMesh<dim> choose(const Operator<dim, std::complex<double>> &op,
                       const Field<dim, std::complex<double>> &source = {}) const;
};

} // namespace steklov
