// What `bilevel` must find for itself. block_test.cpp has what it shares with every codec.

#include "bilevel/bilevel.hpp"

#include <algorithm>
#include <string>

#include <gtest/gtest.h>

#include "bilevel/find_images.hpp"
#include "codecs/payloads.hpp"
#include "support/samples.hpp"

namespace pleat::bilevel_test {
namespace {

std::size_t coded_size(byte_view data) {
  return payloads::payload_size(codec::bilevel, data);
}

std::vector<std::size_t> strides_in(byte_view data) {
  std::vector<std::size_t> strides;
  for (const auto& image : detail::bilevel::find_images(data, detail::best_isa())) {
    strides.push_back(image.stride);
  }
  return strides;
}

bytes with_header(const std::string& header, const bytes& pixels) {
  bytes file{header.begin(), header.end()};
  detail::put_bytes(file, pixels);
  return file;
}

TEST(bilevel, finds_the_stride_from_anywhere_in_a_row) {
  for (const std::size_t stride : {5, 24, 216, 319, 1031}) {
    const bytes page = samples::page(60'000, stride, stride);
    EXPECT_EQ(strides_in(byte_view{page}.subspan(12'345)), std::vector{stride});
  }
}

TEST(bilevel, images_end_to_end_cost_no_more_than_apart) {
  const std::vector<std::size_t> strides{100, 50, 77, 154};
  bytes all;
  std::size_t apart = 0;
  for (const std::size_t stride : strides) {
    const bytes page = samples::page(40'001, stride, stride);
    apart += coded_size(page);
    detail::put_bytes(all, page);
  }
  EXPECT_EQ(strides_in(all), strides);
  EXPECT_LT(coded_size(all), apart);
}

TEST(bilevel, takes_the_stride_of_an_icon_from_its_header) {
  bytes all = with_header("P4\n# an icon\n29 50\n", samples::page(200, 1, 4));
  detail::put_bytes(all, with_header("P4 48 50\n", samples::page(300, 2, 6)));
  EXPECT_EQ(strides_in(all), (std::vector<std::size_t>{4, 6}));
}

TEST(bilevel, a_lying_header_costs_little) {
  const bytes page = samples::page(200'000, 1, 100);
  const std::size_t honest = coded_size(page);
  for (const char* header :
       {"P4\n333 99999\n", "P4\n0 0\n", "P4 1 1\n", "P4\n99999999999 1\n", "P4#"}) {
    EXPECT_LT(coded_size(with_header(header, page)), honest * 5 / 4) << header;
  }
}

TEST(bilevel, colour_and_bit_order_hardly_matter) {
  const bytes page = samples::page(40'000, 1, 60);
  bytes negative;
  bytes mirrored;
  for (const std::uint8_t byte : page) {
    negative.push_back(static_cast<std::uint8_t>(~byte));
    unsigned reversed = 0;
    for (unsigned place = 0; place < 8; ++place) {
      reversed = 2 * reversed + (byte >> place & 1U);
    }
    mirrored.push_back(static_cast<std::uint8_t>(reversed));
  }
  const std::size_t size = coded_size(page);
  EXPECT_LT(coded_size(negative), size * 103 / 100);
  EXPECT_EQ(coded_size(mirrored), size);
}

TEST(bilevel, blank_and_repeated_rows_are_nearly_free) {
  bytes page = samples::page(20'000, 1, 100);
  const std::size_t size = coded_size(page);
  const bytes last_row{page.end() - 100, page.end()};
  for (int row = 0; row < 2000; ++row) {
    detail::put_bytes(page, last_row);
  }
  page.resize(page.size() + 200'000);
  EXPECT_LT(coded_size(page), size + 50);
}

TEST(bilevel, refuses_impossible_strides) {
  for (const std::size_t stride : {0, 1, 8193}) {
    bytes payload{0, 100};
    put_varint(payload, stride);
    detail::put_section(payload, bytes(4));
    bytes data(100);
    EXPECT_THROW(detail::bilevel_decode(payload, detail::best_isa(), data), error);
  }
}

TEST(bilevel, the_probe_knows_pixels_from_other_data) {
  for (const std::size_t size : {3000, 300'000}) {
    EXPECT_TRUE(detail::looks_like_bilevel(samples::page(size)));
    for (const bytes& other : {samples::text(size), samples::numeric(size), samples::table(size),
                               samples::executable(size), samples::random(size), bytes(size)}) {
      EXPECT_FALSE(detail::looks_like_bilevel(other));
    }
  }
  EXPECT_FALSE(detail::looks_like_bilevel({}));
}

}  // namespace
}  // namespace pleat::bilevel_test
