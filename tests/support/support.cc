#include "support/binary.h"
#include "support/communicator.h"
#include "support/text.h"

#include <gtest/gtest.h>

#include <unistd.h>

#include <fstream>

namespace steklov::internal {
namespace {

TEST(Text, OnlyWellFormedUtf8Survives) {
  const std::string good = "a\xC3\xA4\xE2\x82\xAC\xED\x9F\xBF\xF0\x9F\x98\x80";
  EXPECT_EQ(valid_utf8(good), good);
  // A stray tail, a cut letter, an overlong one, a surrogate, and one past U+10FFFF.
  for (const std::string bad :
       {"\x80", "\xE2\x82", "\xC0\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    EXPECT_EQ(valid_utf8(good + bad + "z"), good + "z");
    EXPECT_EQ(valid_utf8(good + bad), good);
  }
}

TEST(Text, ABrokenUtf16LetterIsSkipped) {
  const std::u16string units{0xFEFF, u'a', 0xD83D, u'b', 0xD83D, 0xDE00, 0xDE00, 0xD83D};
  const Path path = concat(testing::TempDir(), "steklov-utf16-", getpid());
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char *>(units.data()), std::streamsize(2 * units.size()));
  EXPECT_EQ(as_text(read_bytes(path, "file", 100)), "ab\xF0\x9F\x98\x80");
  std::filesystem::remove(path);
}

TEST(Text, ANumberMustFillItsText) {
  EXPECT_EQ(parse_number<double>("+1.5e1"), 15.);
  EXPECT_EQ(parse_number<long>("-7"), -7);
  for (const char *text : {"", "+", "1.5", "1 ", "99999999999999999999"})
    EXPECT_FALSE(parse_number<long>(text)) << text;
}

TEST(Text, AContextStartsErrorsButLeavesTooLarge) {
  try {
    with_context("line 3: ", [] { fail("no value."); });
    ADD_FAILURE();
  } catch (const Error &error) {
    EXPECT_STREQ(error.what(), "line 3: no value.");
  }
  EXPECT_THROW(with_context("line 3: ", [] { throw TooLarge("no room."); }), TooLarge);
}

TEST(Binary, DecodesEachKindInBothByteOrders) {
  using namespace std::string_view_literals;
  EXPECT_EQ(decode_numbers("\xFE\xFF\x01\0\x07"sv, {'i', 2}), (std::vector{-2., 1.}));
  EXPECT_EQ(decode_numbers("\xFF\xFE", {'u', 2, true}), std::vector{65534.});
  EXPECT_EQ(decode_numbers("\0\0\xC0\x3F"sv, {'f', 4}), std::vector{1.5});
  EXPECT_EQ(decode_numbers("\xBF\xF8\0\0\0\0\0\0"sv, {'f', 8, true}), std::vector{-1.5});
}

TEST(Ranks, AnErrorThatMpiReturnsIsThrown) {
  MPI_Comm returning = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &returning);
  MPI_Comm_set_errhandler(returning, MPI_ERRORS_RETURN);
  const Communicator world(returning);
  EXPECT_EQ(world.sum(1.), world.size());
  if (world.size() > 1) {
    EXPECT_THROW(world.swap({0.}, std::vector<int>(world.size(), -1)), Error);
  }
  MPI_Comm_free(&returning);
}

} // namespace
} // namespace steklov::internal
