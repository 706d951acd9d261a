#include "support/table.h"

#include "refuses.h"

#include <gtest/gtest.h>

namespace steklov::tests {
namespace {

using internal::Table;

std::vector<double> numbers_of(const std::string &text) {
  Table table(text);
  return table.values(table.columns);
}

TEST(Table, FindsTheNumbersUnderTitlesAndHeaders) {
  for (const char *text :
       {"1.5,-2\n3,4", "Survey 1\nname,x,y\nA,1.5,-2\nB,3,4\n",
        "Count;2\nname;x;y\nA;1,5;-2\nB;3;4", "x,y\nm,m\n1.5,-2\nx,y\n3,4",
        "Two points\n1.5,-2\n3,4", "# x y\n1.5 -2\n3 4", "x,y\n\uff11\uff0e\uff15,\u22122\n3,4",
        ",x,y\n0,1.5,-2\n1,3,4", ",0,1\n0,1.5,-2\n1,3,4", "0,1\n1.5,-2.0\n3.0,4.0",
        "\"x\" \"y\"\n\"1\" 1.5 -2\n\"2\" 3 4", "150%,(-2+0j)\n3,4"}) {
    SCOPED_TRACE(text);
    EXPECT_EQ(numbers_of(text), (std::vector{1.5, -2., 3., 4.}));
  }
  EXPECT_EQ(numbers_of("name,x\nA,1\n#2 well,3\n#B,5"), (std::vector{1., 3.}));
  EXPECT_EQ(numbers_of("name,x\n#1,1\n#2 is broken\n#3,3"), (std::vector{1., 3.}));
  EXPECT_EQ(numbers_of("1,2\n#3,4").size(), 2U);
  EXPECT_EQ(numbers_of("0,1\n0.5,1").size(), 4U);
  EXPECT_EQ(Table("1 500 300\n2 600 400").columns.size(), 3U);
  EXPECT_EQ(Table("name,y,x\n,-,-\nA,1,2").name(2), "x");
  EXPECT_EQ(Table("# Made today\n# Y (m) x (m)\n1 2").name(0), "y (m)");
}

TEST(Table, DecidesOnThousandsFromTheWholeFile) {
  EXPECT_EQ(numbers_of("\"1,040\",\"0,5\"")[0], 1.04);
  EXPECT_EQ(numbers_of("\"1,040\",0.5")[0], 1040);
  EXPECT_EQ(numbers_of("1.500,5;2.000\n1;2"), (std::vector{1500.5, 2000., 1., 2.}));
  EXPECT_EQ(numbers_of("950;2.000\n1.040;2"), (std::vector{950., 2000., 1040., 2.}));
  EXPECT_EQ(numbers_of("1.234.567;2.000"), (std::vector{1234567., 2000.}));
  EXPECT_EQ(numbers_of("0.125;2.000"), (std::vector{0.125, 2.}));
  EXPECT_EQ(numbers_of("1\u00a0500,5;2 000\n1'200;4"), (std::vector{1500.5, 2000., 1200., 4.}));
  EXPECT_TRUE(refuses([] { return numbers_of("800,\"1,040\"\n900,950"); }, "thousands"));
  EXPECT_TRUE(refuses([] { return numbers_of("0,5;0.5"); }, "thousands"));
  Table open("1.500;2.000");
  EXPECT_EQ(open.values({0}), std::vector{1.5});
  EXPECT_EQ(open.remarks.size(), 1U);
}

TEST(Table, ReadsComplexNumbersInEachSpelling) {
  for (const char *cell :
       {"(2-1j)", "2-1i", "2-i", "2.0 - 1.0im", "2-1*I", "(2e+00+-1e+00j)", "20e-1-10e-1j"})
    EXPECT_EQ(Table(std::string("x;a\n0;") + cell).values<std::complex<double>>({1})[0],
              std::complex<double>(2, -1))
        << cell;
  EXPECT_TRUE(refuses([] { return numbers_of("1,2j"); }, "must have a real one"));
}

TEST(Table, NeverPassesOverADamagedRow) {
  for (const std::string damage : {"", "n/a", "#DIV/0!", "about 1", "NaN"})
    for (const std::string &text :
         {"name,x,y\nA," + damage + ",2\nB,3,4\nC,5,6", "\nA,1," + damage + "\nB,3,4\nC,5,6",
          "\n" + damage + ",2\n3,4\n5,6", "1,2\n" + damage + ",4\n5,6"})
      EXPECT_TRUE(refuses([&] { return numbers_of(text); }, "line 2")) << text;
  for (const char *text :
       {"name,x,y\nA,,\nB,3,4", "x,y\nn/a,n/a\n3,4", "name,x,y\nA,-,-\nB,3,4", "A,1,2\nTotal,1,2"})
    EXPECT_TRUE(refuses([&] { return numbers_of(text); }, "line 2")) << text;
}

} // namespace
} // namespace steklov::tests
