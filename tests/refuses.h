#pragma once

#include <steklov/error.h>

#include <gtest/gtest.h>

#include <functional>

namespace steklov {

/// Whether `call` throws an Error whose message holds `part`.
inline testing::AssertionResult refuses(const std::function<void()> &call,
                                        const std::string &part) {
  try {
    call();
  } catch (const Error &error) {
    if (std::string(error.what()).find(part) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "the message is: " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

} // namespace steklov
