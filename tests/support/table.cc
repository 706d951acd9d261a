#include "support/table.h"

#include "refuses.h"

#include <gtest/gtest.h>

namespace steklov::tests {
namespace {

using internal::Table;

TEST(Table, FindsTheNumbersUnderTitlesAndHeaders) {
  for (const char *text :
       {"1.5,-2\n3,4", "Survey 1\nname,x,y\nA,1.5,-2\nB,3,4\n",
        "Count;2\nname;x;y\nA;1,5;-2\nB;3;4", "x,y\nm,m\n1.5,-2\nx,y\n3,4",
        "Two points\n1.5,-2\n3,4", "# x y\n1.5 -2\n3 4", "x,y\n\uff11\uff0e\uff15,\u22122\n3,4"}) {
    SCOPED_TRACE(text);
    const Table table(text);
    EXPECT_EQ(table.values, (std::vector{1.5, -2., 3., 4.}));
    EXPECT_EQ(table.n_columns, 2U);
  }
  EXPECT_EQ(Table(",x,y\n0,1,2").column("y"), 2U);
  EXPECT_EQ(Table("name,x\nA,1\n#2 well,3\n#B,5").values, (std::vector{1., 3.}));
  EXPECT_EQ(Table("name,x\n#1,1\n#2 is broken\n#3,3").values, (std::vector{1., 3.}));
  EXPECT_EQ(Table("1,2\n#3,4").values.size(), 2U);
  EXPECT_EQ(Table("\"1,040\",\"0,5\"").values[0], 1.04);
  EXPECT_TRUE(refuses([] { return Table("800,\"1,040\"\n900,950"); }, "thousands"));
  EXPECT_TRUE(refuses([] { return Table("1.500,5;2.000\n1;2"); }, "thousands"));
  EXPECT_EQ(Table("1\u00a0500,5;2 000\n1'200;4").values, (std::vector{1500.5, 2000., 1200., 4.}));
  EXPECT_EQ(Table("1 500 300\n2 600 400").n_columns, 3U);
  EXPECT_EQ(Table("name,y,x\n,-,-\nA,1,2").column("x"), 1U);
}

TEST(Table, NeverPassesOverADamagedRow) {
  for (const std::string damage : {"", "n/a", "#DIV/0!", "about 1", "NaN"})
    for (const std::string &text :
         {"name,x,y\nA," + damage + ",2\nB,3,4\nC,5,6", "\nA,1," + damage + "\nB,3,4\nC,5,6",
          "\n" + damage + ",2\n3,4\n5,6", "1,2\n" + damage + ",4\n5,6"})
      EXPECT_TRUE(refuses([&] { return Table(text); }, "line 2")) << text;
  for (const char *text :
       {"name,x,y\nA,,\nB,3,4", "x,y\nn/a,n/a\n3,4", "name,x,y\nA,-,-\nB,3,4", "A,1,2\nTotal,1,2"})
    EXPECT_TRUE(refuses([&] { return Table(text); }, "line 2")) << text;
}

} // namespace
} // namespace steklov::tests
