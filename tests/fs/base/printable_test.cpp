#include <gtest/gtest.h>

#include "base/printable.hpp"

namespace pleat::testing {
namespace {

TEST(printable, escapes_all_that_a_terminal_or_json_would_mistake) {
  EXPECT_EQ(fs::printable("caf\xc3\xa9 \xf0\x9f\x8e\xb5"), "caf\xc3\xa9 \xf0\x9f\x8e\xb5");
  EXPECT_EQ(fs::printable("caf\xe9"), R"(caf\xe9)");
  EXPECT_EQ(fs::printable("a\n\x1b[2J\\"), R"(a\x0a\x1b[2J\\)");
  EXPECT_EQ(fs::printable("\xc2\x9b\xc0\xaf\xed\xa0\x80"), R"(\xc2\x9b\xc0\xaf\xed\xa0\x80)");
  EXPECT_EQ(fs::printable(std::string{'\xe2', '\x80', '\xae'}), R"(\xe2\x80\xae)");
}

}  // namespace
}  // namespace pleat::testing
