#include "measure.h"

#include "support/numbers.h"

#include <cstdio>
#include <filesystem>

namespace steklov::benchmark {
namespace {

std::string for_shell(const std::string &word) {
  std::string quoted = " '";
  for (const char c : word)
    quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + '\'';
}

Figures figures_from(const std::string &command) {
  std::FILE *pipe = popen(command.c_str(), "r");
  if (!pipe)
    internal::fail("Cannot start", command);
  Figures figures;
  char line[256], name[64];
  double value = 0;
  while (std::fgets(line, sizeof line, pipe))
    if (std::sscanf(line, "figure %63s %lf", name, &value) == 2)
      figures[name] = value;
  return pclose(pipe) == 0 ? figures : Figures();
}

} // namespace

Figures measure_apart(const Options &options) {
  // --foreground lets Ctrl-C through.
  std::string command = "timeout --foreground" + for_shell(options.text("seconds"));
  if (options.count("ranks") > 1)
    command += for_shell(STEKLOV_MPIEXEC) + " -n " + std::to_string(options.count("ranks"));
  command += for_shell(std::filesystem::read_symlink("/proc/self/exe")) + " raw";
  for (const auto &[name, value] : options.values)
    command += for_shell("--" + name) + for_shell(value);

  Figures fastest = figures_from(command);
  for (unsigned run = 1; run < options.count("repeat") && !fastest.empty(); ++run)
    if (Figures other = figures_from(command);
        other.empty() ||
        std::pair(other["all"], other["total"]) < std::pair(fastest["all"], fastest["total"]))
      fastest = std::move(other);
  return fastest;
}

} // namespace steklov::benchmark
