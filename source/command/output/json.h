#pragma once

#include <string>
#include <vector>

namespace steklov::command {

/// Names, and values that are JSON already.
using Members = std::vector<std::pair<std::string, std::string>>;

/// The fewest digits that read back as the same number; null if it is not finite.
std::string json_number(double x);
std::string json_string(const std::string &text);
std::string json_object(const Members &members);
std::string json_array(const std::vector<std::string> &items);

} // namespace steklov::command
