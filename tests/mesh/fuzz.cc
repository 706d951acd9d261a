// steklov_fuzz COUNT FILE...: damages each mesh file in COUNT seeded ways. Each must be read, or be
// refused with an Error.

#include "mesh/mesh_input.h"

#include <fstream>
#include <iostream>
#include <random>

namespace {

using namespace steklov::internal;

std::string damaged(std::string bytes, std::mt19937 &random) {
  const std::vector<std::string> words{"",    "-1", "0", "2", "7",  "4000000000", "1e300",
                                       "nan", "\n", ",", "<", "\"", "$",          "*"};
  const std::size_t at = random() % bytes.size(), length = random() % 60;
  switch (random() % 6) {
  case 0:
    return bytes.substr(0, at);
  case 1:
    return bytes.erase(at, length);
  case 2:
    return bytes.insert(at, bytes.substr(random() % bytes.size(), length));
  case 3:
    bytes[at] = char(random());
    return bytes;
  default:
    const std::size_t start = std::min(bytes.find_first_of("0123456789", at), bytes.size());
    return bytes.replace(start, bytes.find_first_not_of("0123456789.", start) - start,
                         words[random() % words.size()]);
  }
}

} // namespace

int main(int argc, char **argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  std::mt19937 random(1);
  for (auto file = words.begin() + 1; file != words.end(); ++file) {
    const std::string bytes = read_bytes(*file, "mesh", 1e7), copy = *file + ".damaged";
    int n_refused = 0;
    for (int i = 0; i < std::stoi(words[0]); ++i)
      try {
        std::ofstream(copy, std::ios::binary) << damaged(bytes, random);
        MeshInput(copy, 0, Communicator())
            .cut(i % 2 == 0 ? steklov::Simplices::cut : steklov::Simplices::automatic, {});
      } catch (const steklov::Error &) {
        ++n_refused;
      }
    std::cout << n_refused << '\n';
  }
}
