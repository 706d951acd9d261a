#include "command/mesh/generator_arguments.h"

#include <algorithm>

namespace steklov::command {
namespace {

struct Signature {
  const char *name;
  const char *arguments; ///< With deal.II's defaults; "origin" is the point zero.
  unsigned only_dim = 0;
};

constexpr const char *cube = "left=0 : right=1 : colorize=false";
constexpr const char *ball = "center=origin : radius=1";
constexpr const char *shell = "center : inner_radius : outer_radius : n_cells=0 : colorize=false";

const std::vector<Signature> signatures = {
    {"hyper_cube", cube},
    {"hyper_cube_slit", cube},
    {"hyper_L", "left=-1 : right=1 : colorize=false"},
    {"subdivided_hyper_cube", "repetitions : left=0 : right=1 : colorize=false"},
    {"enclosed_hyper_cube", "left=0 : right=1 : thickness=1 : colorize=false"},
    {"hyper_rectangle", "p1 : p2 : colorize=false"},
    {"subdivided_hyper_rectangle", "repetitions : p1 : p2 : colorize=false"},
    {"subdivided_hyper_cube_with_simplices", "repetitions : left=0 : right=1 : colorize=false"},
    {"subdivided_hyper_rectangle_with_simplices", "repetitions : p1 : p2 : colorize=false"},
    {"subdivided_hyper_L", "repetitions : p1 : p2 : n_cells_to_remove"},
    {"cheese", "holes"},
    {"hyper_cross", "sizes : colorize=false"},
    {"simplex", "vertices"},
    {"general_cell", "vertices : colorize=false"},
    {"parallelogram", "corners : colorize=false", 2},
    {"parallelepiped", "corners : colorize=false"},
    {"subdivided_parallelepiped", "repetitions : corners : colorize=false"},
    {"hyper_ball", "center=origin : radius=1 : spherical_boundary_cells=false"},
    {"hyper_ball_balanced", ball},
    {"half_hyper_ball", ball},
    {"quarter_hyper_ball", ball},
    {"hyper_shell", shell},
    {"half_hyper_shell", shell},
    {"quarter_hyper_shell", shell},
    {"eccentric_hyper_shell",
     "inner_center : outer_center : inner_radius : outer_radius : n_cells"},
    {"concentric_hyper_shells", "center : inner_radius=0.125 : outer_radius=0.25 : n_shells=1 : "
                                "skewness=0.1 : n_cells=0 : colorize=false"},
    {"cylinder", "radius=1 : half_length=1"},
    {"subdivided_cylinder", "repetitions : radius=1 : half_length=1", 3},
    {"truncated_cone", "radius_0=1 : radius_1=0.5 : half_length=1"},
    {"cylinder_shell",
     "length : inner_radius : outer_radius : n_radial_cells=0 : n_axial_cells=0 : colorize=false",
     3},
    {"torus", "R : r : n_cells=6 : phi=2*pi", 3},
    {"moebius", "n_cells : n_rotations : R : r", 3},
    {"pipe_junction", "openings : bifurcation : bifurcation_radius : aspect_ratio=0.5", 3},
    {"hyper_cube_with_cylindrical_hole",
     "inner_radius=0.25 : outer_radius=0.5 : length=0.5 : repetitions=1 : colorize=false"},
    {"plate_with_a_hole",
     "inner_radius=0.4 : outer_radius=1 : pad_bottom=2 : pad_top=2 : pad_left=1 : pad_right=1 : "
     "center=origin : polar_manifold_id=0 : tfi_manifold_id=1 : length=1 : n_slices=2 : "
     "colorize=false"},
    {"channel_with_cylinder",
     "shell_region_width=0.03 : n_shells=2 : skewness=2 : colorize=false"}};

} // namespace

GeneratorArguments::GeneratorArguments(const Value &generator_key, const Value &arguments,
                                       const unsigned dim)
    : name(generator_key.text), generator(generator_key), source(arguments) {
  const std::string wanted = lower(name);
  if (wanted == "reference_cell")
    generator.reject("reference_cell is not offered. Use hyper_cube or simplex.");
  if (wanted == "hyper_sphere")
    generator.reject("hyper_sphere makes a surface mesh. For the volume, use hyper_ball.");
  const auto found = std::find_if(signatures.begin(), signatures.end(),
                                  [&](const Signature &s) { return lower(s.name) == wanted; });
  if (found == signatures.end())
    return;
  name = found->name;
  signature = found->arguments;
  if (found->only_dim != 0 && found->only_dim != dim)
    generator.reject(name, " needs Dimension = ", found->only_dim, '.');

  std::vector<Value> given = arguments.list(':');
  if (name == "pipe_junction" && given.size() > 4) {
    // The list of openings has colons of its own: point : radius; point : radius; point : radius.
    for (std::size_t i = 1; i < 4; ++i)
      given[0].text += ':' + given[i].text;
    given.erase(given.begin() + 1, given.begin() + 4);
  }
  const std::vector<std::string> declared = split(signature, ':');
  require(given.size() <= declared.size(), "there are too many arguments");
  for (std::size_t i = 0; i < given.size(); ++i) {
    const std::size_t equals = given[i].text.find('=');
    const std::string word = trim(given[i].text.substr(0, equals));
    const bool has_name = equals != std::string::npos && given[i].text[equals + 1] != '=' &&
                          std::all_of(word.begin(), word.end(), is_name_character);
    const std::string argument = has_name ? word : split(declared[i], '=')[0];
    require(std::any_of(declared.begin(), declared.end(),
                        [&](const std::string &known) { return split(known, '=')[0] == argument; }),
            "there is no argument " + argument);
    require(
        values
            .emplace(argument, given[i].with(trim(given[i].text.substr(has_name ? equals + 1 : 0))))
            .second,
        "the argument " + argument + " is given twice");
  }
  for (const std::string &declaration : declared) {
    const std::vector<std::string> parts = split(declaration, '=');
    require(values.count(parts[0]) > 0 || parts.size() == 2,
            "the argument " + parts[0] + " is missing");
    Value &value = values.try_emplace(parts[0], arguments.with(parts.back())).first->second;
    if (value.text == "origin")
      value.text = dim == 2 ? "0,0" : "0,0,0";
    value.where += concat(" (", parts[0], " of ", name, ')');
  }
  for (const char *argument : {"radius", "outer_radius", "radius_0", "R", "bifurcation_radius"})
    if (values.count(argument))
      radius = values.at(argument).number();
}

void GeneratorArguments::reject_name() const {
  std::vector<std::string> names(signatures.size());
  std::transform(signatures.begin(), signatures.end(), names.begin(),
                 [](const Signature &known) { return known.name; });
  generator.reject("unknown generator ", quote(name), ". Did you mean '",
                   names[nearest(name, names)], "'?");
}

std::vector<unsigned> GeneratorArguments::counts(const std::string &argument,
                                                 const std::size_t size, const long least) const {
  std::vector<unsigned> result;
  for (const Value &entry : values.at(argument).list(
           ',', size, size == 1 ? "a whole number" : concat(size, " whole numbers")))
    result.push_back(unsigned(entry.whole(least, max_whole)));
  return result;
}

void GeneratorArguments::require(const bool holds, const std::string &rule) const {
  if (!holds)
    source.reject(rule, ". ", name, " takes '", signature, "'.");
}

std::pair<double, double> GeneratorArguments::rising(const std::string &low,
                                                     const std::string &high) const {
  const std::pair ends(values.at(low).number(), values.at(high).number());
  require(ends.first < ends.second, low + " must be less than " + high);
  return ends;
}

} // namespace steklov::command
