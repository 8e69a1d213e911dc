// The `.plt` and `.Z` formats, and the file streams.

#include <sys/stat.h>

#include <random>
#include <thread>

#include <gmock/gmock.h>

#include <pleat/fstream.hpp>

#include "streams/helpers.hpp"

namespace pleat {
namespace {

using namespace testing_support;
using testing::HasSubstr;

constexpr std::size_t header_size = 11;
constexpr std::size_t small_block = 100;

bytes joined(std::initializer_list<byte_view> parts) {
  bytes whole;
  for (const byte_view part : parts) {
    append(whole, part);
  }
  return whole;
}

/// A stream of three stored blocks, taken apart.
struct parts {
  explicit parts(const bytes& data)
      : file{compress(data, {.block_size = small_block}, {codec::raw})} {}

  static constexpr std::size_t stored_size = block_header_size + small_block;
  [[nodiscard]] byte_view header() const { return byte_view{file}.first(header_size); }
  [[nodiscard]] byte_view block(std::size_t number) const {
    return byte_view{file}.subspan(header_size + number * stored_size, stored_size);
  }
  [[nodiscard]] byte_view table() const {
    return byte_view{file}.subspan(header_size + 3 * stored_size);
  }

  bytes file;
};

std::string read_some(std::istream& in, std::size_t size) {
  std::string text(size, 0);
  in.read(text.data(), std::ssize(text));
  text.resize(in.gcount());
  return text;
}

/// Whether both a reader from the front and one that seeks meet an error.
bool is_refused(const temporary_file& place, const bytes& file) {
  place.write(file);
  ifstream seeking{place.path()};
  seeking.seekg(0, std::ios::end).seekg(0).ignore(1 << 20);
  return seeking.bad() && failure_of([&] { return decompress(file); }) != "no error";
}

TEST(plt, is_laid_out_as_documented) {
  const bytes file = compress(bytes_of("abc"));
  const bytes expected = joined(
      {bytes{0x89, 0x50, 0x4C, 0x54, 0x01, 0x50, 0x39, 0x2F, 0x89, 0x00, 0x00},
       bytes{0x00, 0x00, 0x00, 0x00, 0x03, 0x00, 0x00, 0x00, 0x03, 0x00, 0x00, 0x00, 0x50, 0x39,
             0x2F, 0x89, 0x63, 0xFE, 0x6B, 0x1A, 0x12, 0x61, 0xF6, 0xDD, 0x61, 0x62, 0x63},
       bytes{0xFF, 0x01, 0x1A, 0x00, 0x00, 0x00, 0x00, 0x0B, 0x03, 0x03, 0xFA, 0xFC, 0x67,
             0x97, 0x1A, 0x00, 0x00, 0x00, 0x9D, 0xAE, 0x84, 0x72, 0xD9, 0xEB, 0x5A, 0x60}});
  EXPECT_EQ(file, expected);
  EXPECT_EQ(decompress(expected), bytes_of("abc"));
}

TEST(plt, round_trips_round_the_block_size_however_the_bytes_arrive) {
  for (const std::size_t size : {0, 1, 999, 1000, 1001, 3000}) {
    for (const char* stages : {"", "bwt,mtf,rle,huffman"}) {
      const bytes data = samples::text(size);
      const stream_options flow{.block_size = 1000, .pipeline = stages};
      const bytes file = compress(data, flow);
      EXPECT_EQ(transcode(make_compressor({}, flow), data, 7), file);
      EXPECT_EQ(decompress(file), data);
      EXPECT_EQ(decompress(file, 1), data);
      EXPECT_THAT(string_of(file), HasSubstr(stages));
    }
  }
}

TEST(plt, refuses_every_cut_and_every_changed_byte) {
  const temporary_file place;
  for (const char* stages : {"", "lzw"}) {
    const bytes file =
        compress(samples::text(250), {.block_size = small_block, .pipeline = stages});
    ASSERT_FALSE(is_refused(place, file));
    for (std::size_t at = 0; at < file.size(); ++at) {
      EXPECT_TRUE(is_refused(place, {file.begin(), file.begin() + at})) << at;
      bytes damaged = file;
      damaged[at] ^= 1U << at % 8;
      EXPECT_TRUE(is_refused(place, damaged)) << at;
    }
    EXPECT_TRUE(is_refused(place, joined({file, bytes{0}})));
    EXPECT_TRUE(is_refused(place, joined({file, byte_view{file}.first(header_size)})));
  }
}

TEST(plt, refuses_blocks_that_are_missing_repeated_swapped_or_foreign) {
  const temporary_file place;
  bytes data(3 * small_block, 'a');
  const parts own{data};
  data.back() = 'b';
  const parts twin{data};  // Its header and its first blocks are the same.
  const parts other{samples::text(3 * small_block)};
  const auto with = [&](std::initializer_list<byte_view> blocks) {
    return joined({own.header(), joined(blocks), own.table()});
  };
  EXPECT_FALSE(is_refused(place, with({own.block(0), own.block(1), own.block(2)})));
  EXPECT_TRUE(is_refused(place, with({})));
  EXPECT_TRUE(is_refused(place, with({own.block(0), own.block(1)})));
  EXPECT_TRUE(is_refused(place, with({own.block(0), own.block(2)})));
  EXPECT_TRUE(is_refused(place, with({own.block(1), own.block(0), own.block(2)})));
  EXPECT_TRUE(is_refused(place, with({own.block(0), own.block(0), own.block(2)})));
  EXPECT_TRUE(is_refused(place, with({own.block(0), other.block(1), own.block(2)})));
  EXPECT_TRUE(is_refused(place, with({own.block(0), own.block(1), twin.block(2)})));
}

TEST(plt, refuses_a_huge_size_from_the_header_alone) {
  bytes start{parts{bytes(3 * small_block)}.file};
  start.resize(header_size + block_header_size);
  std::fill_n(start.begin() + header_size + 4, 8, 0xF0);
  const auto offer = [&] { make_decompressor()->pump(start, demand::more, [](byte_view) {}); };
  EXPECT_THAT(failure_of(offer), HasSubstr("impossible sizes"));
  start[header_size] = 0xFF;
  EXPECT_THAT(failure_of(offer), HasSubstr("impossible size"));
}

TEST(plt, names_a_newer_version_and_a_foreign_file) {
  bytes file = compress({});
  file[4] = 2;
  EXPECT_THAT(failure_of([&] { return decompress(file); }), HasSubstr("format version 2"));
  EXPECT_EQ(failure_of([&] { return decompress(bytes_of("hello")); }), "not a pleat stream");
}

TEST(plt, keeps_a_given_layout_in_step_across_blocks) {
  bytes data = samples::numeric(60'000);
  data.insert(data.begin(), 3, 0);
  const auto size_with = [&](const element_layout& layout) {
    const bytes file =
        compress(data, {.block_size = 15'001}, {codec::delta, level::standard, layout});
    EXPECT_TRUE(decompress(file) == data);
    return static_cast<double>(file.size());
  };
  const double right = size_with({.width = 2, .channels = 2, .offset = 3});
  EXPECT_LT(right, 1.02 * size_with({}));
  EXPECT_LT(right, 0.9 * size_with({.width = 3}));
  EXPECT_THROW((void)make_compressor({.layout = {.width = 5}}), error);
}

TEST(plt, writes_its_table_in_parts_so_that_memory_is_bounded) {
  constexpr std::size_t blocks_per_table = 4096;
  const bytes data = samples::random(2 * blocks_per_table + 5);
  const bytes file = compress(data, {.block_size = 1}, {codec::raw});
  EXPECT_TRUE(decompress(file) == data);

  const temporary_file place{file};
  ifstream in{place.path()};
  for (const std::size_t at : {2 * blocks_per_table, blocks_per_table - 1, std::size_t{1}}) {
    in.seekg(static_cast<std::streamoff>(at));
    EXPECT_EQ(read_some(in, 3), string_of(byte_view{data}.subspan(at, 3)));
  }
  // A cut just after a part is no end.
  const std::size_t table_at = header_size + blocks_per_table * (block_header_size + 1);
  ASSERT_EQ(file[table_at], 0xFF);
  const auto end =
      static_cast<std::ptrdiff_t>(table_at + file[table_at + 2] + 256 * file[table_at + 3]);
  EXPECT_TRUE(is_refused(place, {file.begin(), file.begin() + end}));
}

TEST(ifstream, seeks_anywhere_in_concatenated_streams) {
  const bytes data = samples::text(30'000);
  const byte_view all{data};
  const temporary_file place{joined(
      {compress(all.first(9000), {.block_size = 1000}), compress({}),
       compress(all.subspan(9000), {.block_size = 4096, .pipeline = "lz77"}), compress({})})};
  ifstream in{place.path()};
  EXPECT_EQ(read_some(in, 1500), string_of(all.first(1500)));
  EXPECT_EQ(in.tellg(), 1500);
  EXPECT_EQ(in.seekg(0, std::ios::end).tellg(), 30'000);
  std::mt19937 next{1};
  for (unsigned trial = 0; trial < 60; ++trial) {
    const std::size_t at = next() % data.size();
    const std::size_t size = std::min<std::size_t>(next() % 3000, data.size() - at);
    in.seekg(static_cast<std::streamoff>(at) - in.tellg(), std::ios::cur);
    ASSERT_EQ(read_some(in, size), string_of(all.subspan(at, size)));
  }
  in.seekg(9000).peek();
  EXPECT_EQ(in.unget().get(), data[8999]);
  EXPECT_EQ(in.seekg(40'000).get(), EOF);
  EXPECT_FALSE(in.bad());
  in.clear();
  EXPECT_TRUE(in.seekg(-1).fail());
}

TEST(ifstream, decodes_only_the_block_that_it_seeks_to) {
  const bytes data = samples::text(3 * small_block);
  bytes file = parts{data}.file;
  file[header_size + 50] ^= 1;
  file[header_size + 2 * parts::stored_size + 50] ^= 1;
  const temporary_file place{file};
  ifstream in{place.path()};
  in.exceptions(std::ios::badbit);
  EXPECT_THAT(failure_of([&] { return in.get(); }), HasSubstr("file: damaged stream: block 0"));
  in.clear();
  in.seekg(small_block);
  EXPECT_EQ(read_some(in, small_block),
            string_of(byte_view{data}.subspan(small_block, small_block)));
  EXPECT_THROW(in.get(), error);
}

TEST(ifstream, reads_a_pipe_as_it_is_flushed) {
  const temporary_file place;
  const std::filesystem::path fifo = place.path().string() + ".fifo";
  ASSERT_EQ(::mkfifo(fifo.c_str(), S_IRWXU), 0);
  ofstream out;
  std::jthread opener{[&] { out.open(fifo); }};
  ifstream in{fifo};
  opener.join();
  std::string line;
  for (const char* sent : {"one", "two"}) {
    out << sent << std::endl;
    EXPECT_TRUE(std::getline(in, line));
    EXPECT_EQ(line, sent);
  }
  EXPECT_TRUE(in.seekg(0).fail());
  in.clear();
  out.close();
  EXPECT_EQ(in.get(), EOF);
  EXPECT_FALSE(in.bad());
}

TEST(ofstream, appends_moves_and_opens_again) {
  const temporary_file place;
  ofstream first{place.path()};
  first << "one ";
  ofstream out{std::move(first)};
  EXPECT_EQ((out << "two ").tellp(), 8);
  out.close();
  out.open(place.path(), std::ios::app, {codec::bwt});
  out << "three";
  out = ofstream{};
  EXPECT_EQ(string_of(decompress(place.read())), "one two three");

  ifstream source{place.path()};
  source.ignore(4);
  ifstream in{std::move(source)};
  EXPECT_EQ(read_some(in, 99), "two three");
}

TEST(ofstream, reports_a_failed_write_at_close) {
  ofstream out{"/dev/full"};
  EXPECT_TRUE(out << "lost");
  out.close();
  EXPECT_TRUE(out.fail());
  EXPECT_EQ(out.failure(), "/dev/full: No space left on device");

  out.open("/dev/full");
  EXPECT_TRUE((out << "lost" << std::flush).bad());
  out.clear();
  out.exceptions(std::ios::failbit);
  EXPECT_THROW(out.close(), error);
  EXPECT_FALSE(out.is_open());
}

TEST(ofstream, leaves_the_file_alone_if_the_options_are_wrong) {
  const temporary_file place{bytes_of("kept")};
  const ofstream out{place.path(), options{}, {.pipeline = "zip"}};
  EXPECT_TRUE(out.fail());
  EXPECT_EQ(place.read(), bytes_of("kept"));
  EXPECT_THAT(ifstream{place.path() / "below"}.failure(), HasSubstr("below: Not a directory"));
}

TEST(unix_z, works_both_ways_with_compress_and_gzip) {
  // Changes of character make the dictionary go stale.
  const bytes varied = joined({samples::text(60'000), samples::random(90'000), bytes(50'000, 'a'),
                               samples::text(40'000, 2)});
  for (const bytes& data : {bytes{}, bytes{'a'}, varied}) {
    for (const unsigned bits : {9, 10, 12, 16}) {
      const bytes ours = transcode(make_unix_z_compressor({bits}), data);
      EXPECT_TRUE(decompress(ours, 1001) == data) << bits;
      EXPECT_TRUE(filter_through("gzip -d", ours) == data) << bits;
      EXPECT_TRUE(filter_through("compress -d", ours) == data) << bits;
      if (bits > 9) {  // At 9, compress writes what it cannot read itself.
        const bytes theirs = filter_through("compress -f -b" + std::to_string(bits), data);
        EXPECT_TRUE(decompress(theirs) == data) << bits;
      }
    }
  }
}

TEST(unix_z, a_flush_is_decodable_at_any_point) {
  const bytes data = samples::random(12'000);
  const auto coder = make_unix_z_compressor();
  const auto reader = make_unix_z_decompressor();
  bytes file;
  bytes seen;
  // These lengths end on both sides of the first change of width.
  for (std::size_t size = 240; seen.size() + size < data.size(); ++size) {
    const std::size_t end = seen.size() + size;
    coder->pump(byte_view{data}.subspan(seen.size(), size), demand::flush, [&](byte_view piece) {
      append(file, piece);
      reader->pump(piece, demand::more, [&](byte_view back) { append(seen, back); });
    });
    ASSERT_TRUE(std::ranges::equal(seen, byte_view{data}.first(end)));
  }
  EXPECT_TRUE(filter_through("gzip -d", file) == seen);
  EXPECT_TRUE(filter_through("compress -d", file) == seen);
}

TEST(unix_z, reads_the_oldest_form_and_refuses_what_it_can_tell_is_wrong) {
  // With no clear code, 256 is the first phrase: 'a', 256.
  EXPECT_EQ(decompress(bytes{0x1F, 0x9D, 16, 'a', 0, 2}), bytes_of("aaa"));
  for (const bytes& file : {bytes{0x1F, 0x9D}, bytes{0x1F, 0x8B, 8}, bytes{0x1F, 0x9D, 0x91},
                            bytes{0x1F, 0x9D, 0x90, 'a'}, bytes{0x1F, 0x9D, 0x90, 0xFF, 1}}) {
    EXPECT_THROW(decompress(file), error);
  }
}

}  // namespace
}  // namespace pleat
