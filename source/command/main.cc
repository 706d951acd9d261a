// This folder is the program steklov, which uses the library through its public headers alone. Its
// entry point is main(), which reads the command line and calls run(). That reads a case (input/),
// makes its mesh (mesh/), solves it, and reports the results (output/).

#include "command/interrupts.h"
#include "command/output/report.h"
#include "command/run.h"

#include <deal.II/base/mpi.h>

#include <unistd.h>

#include <cstdio>
#include <iostream>
#include <thread>

namespace steklov::command {
namespace {

constexpr const char *usage =
    R"(Usage: steklov CASE.prm [--set "Section/Key=value"]... [--json] [--dry-run]
       steklov --describe MESH [--json]

Solves -div(a grad u) + b . grad u + c u = f, or its time-dependent form, as the
parameter file CASE.prm describes it. Under mpirun the ranks share the mesh.

  --set "Section/Key=value"  override a key, as in --set Discretization/Nodes=16
  --json                     print the results as one JSON object, and no progress
  --dry-run                  predict the method, the memory and the time; solve nothing
  --describe MESH            print a mesh file's cells, size, ids and names
  --print-parameters         print a parameter file with every key, commented
  --version                  print the version
  -h, --help                 print this text
)";

struct CommandLine {
  std::optional<Path> file;
  std::vector<std::string> settings;
  bool json = false, describes = false, is_dry = false;
  std::string answer; ///< If not empty, all that is asked for.
};

/// The text that an option such as --version asks for. It is empty for any other word.
std::string answer_to(const std::string &option) {
  if (option == "--help" || option == "-h")
    return usage;
  if (option == "--version")
    return "steklov " STEKLOV_VERSION " (deal.II " DEAL_II_PACKAGE_VERSION ")\n";
  return option == "--print-parameters" ? commented_parameter_file() : "";
}

CommandLine parse(const std::vector<std::string> &words) {
  CommandLine line;
  for (auto word = words.begin(); word != words.end(); ++word)
    if (line.answer = answer_to(*word); !line.answer.empty())
      break;
    else if (*word == "--json")
      line.json = true;
    else if (*word == "--dry-run")
      line.is_dry = true;
    else if (*word == "--describe")
      line.describes = true;
    else if (*word == "--set") {
      if (++word == words.end())
        fail("--set needs \"Section/Key=value\" after it.");
      line.settings.push_back(*word);
    } else if (starts_with(*word, "--set="))
      line.settings.push_back(word->substr(6));
    else if (starts_with(*word, "-"))
      fail("Unknown option ", quote(*word), ". See steklov --help.");
    else if (line.file)
      fail("Expected one parameter file, but got ", quote(line.file->string()), " and ",
           quote(*word), ". A setting with spaces needs quotes.");
    else
      line.file = *word;
  if (!line.file && line.answer.empty())
    fail("No ", line.describes ? "mesh" : "parameter", " file is named.\n\n", trim(usage));
  return line;
}

/// Sets `text` to what belongs on standard output, perhaps before it throws.
void execute(const std::vector<std::string> &words, const Communicator &world, std::string &text) {
  const CommandLine line = parse(words);
  text = line.answer;
  if (!text.empty())
    return;
  if (line.describes) {
    if (!line.settings.empty() || line.is_dry)
      fail("--describe takes a mesh file, and no ", line.is_dry ? "--dry-run." : "--set.");
    world.together([&] {
      if (world.rank() == 0)
        text = (line.json ? description_as_json
                          : description_as_table)(describe_mesh(line.file->string()));
    });
    return;
  }

  std::optional<Parameters> parameters;
  world.together([&] { parameters.emplace(*line.file, line.settings); });
  Console console(!line.json && world.rank() == 0);
  run(std::move(*parameters), line.json, line.is_dry, world, console, text);
}

/// Whether the other ranks have failed too. An error that only this rank met, say in deal.II,
/// leaves them waiting for it for ever.
bool all_ranks_arrive(MPI_Comm meeting_point) {
  constexpr double patience = 30; // Seconds.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(meeting_point, &request);
  int arrived = 0;
  for (const double start = MPI_Wtime(); arrived == 0 && MPI_Wtime() < start + patience;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
  }
  return arrived != 0;
}

/// Writes the results, closes the stream, and returns the exit status.
int print(const std::string &text, std::FILE *results) {
  if (results && std::fputs(text.c_str(), results) >= 0 && std::fclose(results) == 0)
    return EXIT_SUCCESS;
  std::cerr << "steklov: error: Cannot write to standard output.\n";
  return EXIT_FAILURE;
}

int execute_and_report(const std::vector<std::string> &words) {
  // What a library prints goes to standard error from here on, lest it spoil the JSON.
  std::FILE *results = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);

  const Communicator world(MPI_COMM_WORLD);
  MPI_Comm meeting_point = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting_point);
  std::string text;
  int status = EXIT_SUCCESS;
  try {
    execute(words, world, text);
  } catch (const std::exception &error) {
    const bool together = all_ranks_arrive(meeting_point);
    if (world.rank() == 0 || !together)
      std::cerr << "steklov: error: " + describe_failure(error) + '\n';
    if (!together)
      MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    status = EXIT_FAILURE;
  }
  MPI_Comm_free(&meeting_point);
  return world.rank() == 0 && print(text, results) != EXIT_SUCCESS ? EXIT_FAILURE : status;
}

} // namespace
} // namespace steklov::command

int main(int argc, char **argv) {
  using namespace steklov::command;
  const std::vector<std::string> words(argv + 1, argv + argc);
  // A lone process needs no MPI to print its version or its help.
  if (!words.empty() && !answer_to(words[0]).empty() && !has_mpi_launcher())
    return print(answer_to(words[0]), fdopen(dup(STDOUT_FILENO), "w"));

  std::optional<QuickMpiStart> quick(std::in_place);
  argc = 1; // PETSc would read the options as its own.
  // With no thread limit, it divides a host's cores among its ranks.
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  quick.reset();
  end_cleanly_on_signals();
  return execute_and_report(words);
}
