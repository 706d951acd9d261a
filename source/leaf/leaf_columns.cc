#include <steklov/leaf/leaf_columns.h>

namespace steklov::internal {
namespace {

void clear(FacePairs &g) {
  for (Planar &pair : g)
    pair.reshape({}, 1);
}

template <typename Number>
class SolveColumns final : public LeafColumns {
public:
  explicit SolveColumns(const LeafSolve<Number> &request)
      : request(request), reference(*request.leaf->reference) {}

  std::size_t size() const override { return request.n_columns; }

private:
  void load_source(const LeafAction &action, const std::size_t column, Planar &f) const override {
    if (request.source)
      f.load(request.source + column * reference.n_inner(), action.inner_extents());
    else
      f.set_zero(action.inner_extents());
  }

  void load_boundary(const LeafAction &action, const std::size_t column,
                     FacePairs &g) const override {
    clear(g);
    for (unsigned a = 0; a < reference.dim && request.boundary; ++a)
      g[a].load(request.boundary + offset(column, a), action.pair_extents());
  }

  FaceSet flux_faces(const LeafAction &) const override {
    return request.flux ? reference.all_faces() : 0;
  }

  void store(const std::size_t column, const Planar &u, const FacePairs &q) const override {
    if (request.inner)
      u.store(request.inner + column * u.size(), 0, u.size());
    for (unsigned a = 0; a < reference.dim && request.flux; ++a)
      q[a].store(request.flux + offset(column, a), 0, q[a].size());
  }

  std::size_t offset(const std::size_t column, const unsigned axis) const {
    return (column * reference.dim + axis) * 2 * reference.n_per_face();
  }

  const LeafSolve<Number> &request;
  const ReferenceLeaf &reference;
};

template <typename Number>
class DtnColumns final : public LeafColumns {
public:
  DtnColumns(const LeafOperator<Number> &leaf, Number *t)
      : open(leaf.open_faces), faces(leaf.reference->faces_in(open)),
        n_per_face(leaf.reference->n_per_face()), t(t) {}

  std::size_t size() const override { return faces.size() * n_per_face; }

private:
  void load_source(const LeafAction &action, std::size_t, Planar &f) const override {
    f.set_zero(action.inner_extents());
  }

  void load_boundary(const LeafAction &action, const std::size_t column,
                     FacePairs &g) const override {
    const unsigned face = faces[column / n_per_face];
    clear(g);
    g[face / 2].set_zero(action.pair_extents());
    g[face / 2].set(face % 2 * n_per_face + column % n_per_face, 1);
  }

  FaceSet flux_faces(const LeafAction &) const override { return open; }

  void store(const std::size_t column, const Planar &, const FacePairs &q) const override {
    for (std::size_t i = 0; i < faces.size(); ++i)
      q[faces[i] / 2].store(t + column * size() + i * n_per_face, faces[i] % 2 * n_per_face,
                            n_per_face);
  }

  FaceSet open;
  std::vector<unsigned> faces;
  std::size_t n_per_face;
  Number *t;
};

} // namespace

LeafColumns::Outcome LeafColumns::solve(const LeafAction &action, const InteriorSolver &solver,
                                        const double allowance, const std::size_t begin,
                                        const std::size_t end) const {
  std::vector<Planar> inner(end - begin);
  FacePairs g, q;
  for (std::size_t column = begin; column < end; ++column) {
    load_source(action, column, inner[column - begin]);
    load_boundary(action, column, g);
    action.subtract_boundary(g, inner[column - begin]);
  }
  if (!solver.solve(action, inner, allowance))
    return Outcome::unconverged;
  for (std::size_t column = begin; column < end; ++column) {
    const Planar &u = inner[column - begin];
    if (const FaceSet faces = flux_faces(action)) {
      load_boundary(action, column, g);
      action.flux(u, g, faces, q);
    }
    if (!std::isfinite(norm(u) + norm(q[0]) + norm(q[1]) + norm(q[2])))
      return Outcome::not_finite;
    store(column, u, q);
  }
  return Outcome::solved;
}

template <typename Number>
std::unique_ptr<LeafColumns> solve_columns(const LeafSolve<Number> &request) {
  return std::make_unique<SolveColumns<Number>>(request);
}

template <typename Number>
std::unique_ptr<LeafColumns> dtn_columns(const LeafOperator<Number> &leaf, Number *t) {
  return std::make_unique<DtnColumns<Number>>(leaf, t);
}

template std::unique_ptr<LeafColumns> solve_columns(const LeafSolve<double> &);
template std::unique_ptr<LeafColumns> solve_columns(const LeafSolve<Complex> &);
template std::unique_ptr<LeafColumns> dtn_columns(const LeafOperator<double> &, double *);
template std::unique_ptr<LeafColumns> dtn_columns(const LeafOperator<Complex> &, Complex *);

} // namespace steklov::internal
