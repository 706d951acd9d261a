#pragma once

#include "support/text.h"

namespace steklov::command {

using namespace internal;

/// Names, and values that are JSON already.
using Members = std::vector<std::pair<std::string, std::string>>;

/// The fewest digits that read back as the same number; null if it is not finite.
std::string json_number(double x);
std::string json_string(const std::string &text);
std::string json_object(const Members &members);

/// An array of the items, each of which `to_json` writes.
template <typename Items, typename ToJson>
std::string json_array(const Items &items, const ToJson &to_json) {
  std::vector<std::string> texts;
  for (const auto &item : items)
    texts.push_back(to_json(item));
  return '[' + join(texts) + ']';
}

} // namespace steklov::command
