#pragma once

#include "command/input/value.h"

namespace steklov::command {

struct Property;

namespace variable {
/// The indices into Variables. A caller sets `own_material` and `own_id` to the triangulation's
/// ids. A Formula derives `material` and `id` from those, as the numbers of the mesh file's groups.
/// `s` and `t` are also a patch's parameters, and a formula calls the first of them _s.
enum : unsigned { x, y, z, nx, ny, nz, t, material, id, own_material, own_id, in_layer, s, count };
} // namespace variable

using Variables = std::array<double, variable::count>;

/// Which of the variables a formula may use.
struct Scope {
  unsigned dim = 0;                 ///< The coordinates.
  bool material = false;            ///< `material`.
  bool boundary = false;            ///< The normal and `id`.
  bool time = false;                ///< `t`.
  const MeshFile *groups = nullptr; ///< What `material` and `id` may be compared with.
};

/// A checked muParser formula, which several threads may evaluate at once.
class Formula {
public:
  /// Zero.
  Formula() = default;

  /// Throws if the formula is complex.
  Formula(const Value &source, const Scope &scope);

  /// The real part of a formula and, if it is complex, the imaginary one.
  static std::pair<Formula, std::optional<Formula>> parts_of(const Value &source,
                                                             const Scope &scope);

  /// The value, if the formula uses no variable.
  const std::optional<double> &constant() const { return fixed; }

  bool uses(const unsigned index) const { return used.at(index); }

  /// The finest spacing, along each axis, of the data grids that it reads, if it reads any.
  std::optional<Vec3> spacing;

  /// The numbers that it compares `material` (first) and `id` (second) with, and that are no group
  /// of a mesh file. Case::doubts() warns if the finished mesh lacks them too.
  std::array<std::vector<std::string>, 2> compared;

  double operator()(const Variables &variables) const {
    return fixed ? *fixed : evaluate(variables);
  }

  /// Where a variable differs from point to point: its value at point i is `first[i * stride]`.
  struct Column {
    unsigned variable;
    const double *first;
    std::size_t stride;
  };

  /// Writes the value at each of n points to `out[i * out_stride]`. The variables that have no
  /// column are those of `common`.
  void operator()(const Variables &common, const std::vector<Column> &columns, std::size_t n,
                  double *out, std::size_t out_stride) const;

  /// The least and the largest value, or bounds on them, where each variable lies between its
  /// `lower` and its `upper` value. Only x, y, z, the normal and t may differ. It must read no
  /// grid.
  std::array<double, 2> bounds(const Variables &lower, const Variables &upper) const;

private:
  struct Evaluator;
  struct Slot;

  /// Checks the text of the formula or of a definition, and rewrites its tests of groups.
  std::string prepare(const Value &part, const Scope &scope);
  void add_property(const Property &property, const Scope &scope);

  /// Takes a text that muParser can read as it stands.
  void compile(const std::string &text, const Scope &scope);

  /// This thread's evaluator, with its variables set.
  Evaluator &evaluator_for(const Variables &variables) const;
  double evaluate(const Variables &variables) const;

  std::optional<double> fixed = 0.;
  std::array<bool, variable::count> used{};
  Value source;
  unsigned n_temporaries = 0; ///< As Term::text() counts them.

  /// For each column of Data/Materials that it uses, the values by the triangulation's ids.
  std::vector<std::map<double, Complex>> properties;
  std::shared_ptr<const Slot> slot;

  /// For materials and for boundaries: a group's number for each id that only an overlap has.
  std::array<std::map<double, double>, 2> numbers;
};

/// One coordinate of a patch, as a formula of s and, in 3D, of t.
Formula read_patch_formula(Value entry, unsigned dim);

/// Throws unless a constant may have this name.
void check_constant_name(const Value &name);

} // namespace steklov::command
