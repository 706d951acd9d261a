// Gives each test a new machine, and fails the test if it leaves a fault or a resource behind.

#include "machine.h"

#include <gtest/gtest.h>

namespace {

class Listener : public testing::EmptyTestEventListener {
  void OnTestStart(const testing::TestInfo & /*test*/) override { stand_in::machine() = {}; }

  void OnTestEnd(const testing::TestInfo & /*test*/) override {
    EXPECT_EQ(stand_in::machine().record.faults, std::vector<std::string>());
    EXPECT_TRUE(stand_in::machine().is_clean());
  }
};

[[maybe_unused]] const bool registered =
    (testing::UnitTest::GetInstance()->listeners().Append(new Listener), true);

} // namespace
