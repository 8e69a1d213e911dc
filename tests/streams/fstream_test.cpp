// `ofstream` and `ifstream` against what is expected of any standard stream.

#include <gmock/gmock.h>

#include <pleat/fstream.hpp>

#include "streams/helpers.hpp"

namespace pleat {
namespace {

using namespace testing_support;

TEST(fstream, does_not_append_to_what_a_reader_cannot_pass) {
  const bytes whole = compress(samples::text(300));
  for (const bytes& file :
       {bytes{whole.begin(), whole.end() - 1}, bytes{whole.begin(), whole.begin() + 5},
        transcode(make_unix_z_compressor(), samples::text(300))}) {
    const temporary_file place{file};
    const ofstream out{place.path(), std::ios::app};
    EXPECT_TRUE(out.fail());
    EXPECT_THAT(out.failure(), testing::HasSubstr("does not end with a whole stream"));
    EXPECT_EQ(place.read(), file);
  }
}

TEST(fstream, appends_to_an_empty_file_and_to_none) {
  const temporary_file place;
  for (const auto& path : {place.path(), place.path().parent_path() / "new"}) {
    ofstream{path, std::ios::app} << "word";
    std::string word;
    ifstream{path, std::ios::binary} >> word;
    EXPECT_EQ(word, "word");
  }
}

TEST(fstream, refuses_a_mode_that_it_cannot_honour) {
  const temporary_file place{bytes_of("kept")};
  EXPECT_TRUE(ofstream(place.path(), std::ios::in | std::ios::out).fail());
  EXPECT_TRUE(ofstream(place.path(), std::ios::app | std::ios::trunc).fail());
  EXPECT_TRUE(ifstream(place.path(), std::ios::ate).fail());
  EXPECT_EQ(place.read(), bytes_of("kept"));
  EXPECT_TRUE(ofstream(place.path(), std::ios::binary | std::ios::trunc).good());
}

TEST(fstream, open_takes_what_the_constructor_does) {
  const temporary_file place;
  const bytes data = samples::text(3000);
  ofstream{place.path(), {}, {.block_size = 1000}} << string_of(data);
  EXPECT_EQ(place.read(), compress(data, {.block_size = 1000}));
  ofstream out;
  out.open(place.path(), {.codec = codec::lz}, {.block_size = 500});
  out << string_of(data);
  out.close();
  EXPECT_EQ(place.read(), compress(data, {.block_size = 500}, {codec::lz}));
}

TEST(fstream, a_close_with_no_file_fails_and_keeps_the_cause) {
  const temporary_file place;
  const auto check = [](auto stream) {
    stream.clear();
    stream.exceptions(std::ios::failbit);
    EXPECT_EQ(failure_of([&] { stream.close(); }), "no file is open");
    EXPECT_THAT(stream.failure(), testing::HasSubstr("Not a directory"));
  };
  check(ofstream{place.path() / "below"});
  check(ifstream{place.path() / "below"});
}

TEST(fstream, a_putback_that_fails_does_not_move) {
  const temporary_file place{compress(bytes_of("abcdef"), {.block_size = 3})};
  ifstream in{place.path()};
  EXPECT_EQ(in.ignore(3).peek(), 'd');
  EXPECT_EQ(in.rdbuf()->sputbackc('x'), EOF);
  EXPECT_EQ(in.peek(), 'd');
  EXPECT_EQ(in.putback('c').get(), 'c');
}

}  // namespace
}  // namespace pleat
