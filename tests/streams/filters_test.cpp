// The filters in Boost.Iostreams chains.

#include <boost/iostreams/compose.hpp>
#include <boost/iostreams/copy.hpp>
#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/gzip.hpp>

#include <gtest/gtest.h>

#include <pleat/streams.hpp>

#include "streams/helpers.hpp"

namespace pleat {
namespace {

namespace io = boost::iostreams;
using namespace testing_support;
using filters = std::vector<detail::filter>;

std::string text(std::size_t size) {
  return string_of(samples::text(size));
}

/// Moves 0, 1, 2... up to `most` bytes at a time.
class trickle {
 public:
  trickle(std::string& data, std::streamsize most) : data_{&data}, most_{most} {}

  std::streamsize read(char* to, std::streamsize size) {
    if (at_ == data_->size()) {
      return -1;
    }
    const std::size_t count = data_->copy(to, next_size(size), at_);
    at_ += count;
    return static_cast<std::streamsize>(count);
  }

  std::streamsize write(const char* from, std::streamsize size) {
    size = next_size(size);
    data_->append(from, size);
    return size;
  }

 private:
  std::streamsize next_size(std::streamsize size) { return std::min(size, calls_++ % (most_ + 1)); }

  std::string* data_;
  std::streamsize most_;
  std::streamsize calls_ = 0;
  std::size_t at_ = 0;
};

struct trickle_source : io::source, trickle {
  using trickle::trickle;
};

struct trickle_sink : io::sink, trickle {
  using trickle::trickle;
};

void write_to(const auto& sink, const filters& chain, const std::string& data,
              std::streamsize buffer_size = -1) {
  io::filtering_ostream out;
  for (const detail::filter& each : chain) {
    out.push(each, buffer_size);
  }
  out.push(sink, buffer_size);
  out << data;
  out.reset();
}

std::string written(const filters& chain, const std::string& data) {
  std::string result;
  write_to(io::back_inserter(result), chain, data);
  return result;
}

std::string read_from(const auto& source, const filters& chain, std::streamsize buffer_size = -1) {
  io::filtering_istream in;
  for (const detail::filter& each : chain) {
    in.push(each, buffer_size);
  }
  in.push(source, buffer_size);
  return {std::istreambuf_iterator<char>{in}, {}};
}

std::string read(const filters& chain, const std::string& data) {
  return read_from(io::array_source{data.data(), data.size()}, chain);
}

TEST(filters, each_works_on_input_and_output_chains) {
  const filters compressors{compressor{},
                            compressor{{.level = level::max}, {.threads = 2, .block_size = 5000}},
                            bwt_compressor{},
                            lz_compressor{level::fast},
                            delta_compressor{},
                            delta_compressor{element_layout{.width = 2}},
                            table_compressor{},
                            bilevel_compressor{level::fast},
                            ppm_compressor{},
                            stage_encoder{"lzw"},
                            unix_z_compressor{{.honour_flush = false}}};
  for (const std::string& data : {std::string{}, text(12'000)}) {
    for (const detail::filter& each : compressors) {
      const std::string file = written({each}, data);
      EXPECT_TRUE(read({each}, data) == file);
      EXPECT_TRUE(read({decompressor{}}, file) == data);
      EXPECT_TRUE(written({decompressor{}}, file) == data);
    }
    EXPECT_TRUE(read({unix_z_decompressor{}}, written({unix_z_compressor{}}, data)) == data);
  }
}

TEST(filters, table_and_bilevel_beat_bwt_on_their_own_data) {
  const auto check = [](const detail::filter& own, const bytes& sample) {
    const std::string data{sample.begin(), sample.end()};
    const std::string file = written({own}, data);
    EXPECT_LT(file.size(), written({bwt_compressor{}}, data).size() * 3 / 4);
    EXPECT_TRUE(read({decompressor{}}, file) == data);
  };
  check(table_compressor{}, samples::table(30'000));
  check(bilevel_compressor{}, samples::page(30'000));
}

TEST(filters, take_every_codec) {
  const std::string data = text(3000);
  for (const codec id : all_codecs()) {
    EXPECT_TRUE(read({decompressor{}}, written({compressor{{id}}}, data)) == data) << name_of(id);
  }
}

TEST(filters, empty_braces_mean_the_default_level) {
  const std::string data = string_of(samples::executable(20'000));
  const std::string usual = written({lz_compressor{level::standard}}, data);
  EXPECT_TRUE(written({lz_compressor{{}, {.threads = 2}}}, data) == usual);
  EXPECT_FALSE(written({lz_compressor{level::fast}}, data) == usual);
}

TEST(filters, refuse_wrong_options_at_once) {
  EXPECT_THROW(stage_encoder{"zip"}, error);
  EXPECT_THROW(stage_decoder{"mtf:order=2"}, error);
  EXPECT_THROW(unix_z_compressor{{.max_bits = 17}}, error);
  EXPECT_THROW((compressor{{}, {.block_size = max_stream_block_size + 1}}), error);
}

TEST(filters, stages_chain_with_push) {
  const std::string data = text(100'000);
  const std::string file = written({stage_encoder{"bwt"}, stage_encoder{"mtf"},
                                    stage_encoder{"rle"}, stage_encoder{"huffman:limit=15"}},
                                   data);
  EXPECT_LT(file.size(), written({stage_encoder{"bwt,mtf,rle,huffman"}}, data).size() + 1000);
  EXPECT_TRUE(read({stage_decoder{"bwt"}, stage_decoder{"mtf"}, stage_decoder{"rle"},
                    stage_decoder{"huffman"}},
                   file) == data);
  EXPECT_EQ(failure_of([&] { return read({stage_decoder{"mtf"}}, file); }),
            "the stream was made by huffman, not by mtf");
}

TEST(filters, work_beside_those_of_boost) {
  const std::string data = text(80'000);
  std::string file;
  io::filtering_ostream out{unix_z_compressor{} | io::gzip_compressor{} | compressor{} |
                            io::back_inserter(file)};
  out << data;
  out.reset();
  io::filtering_istream in{unix_z_decompressor{} | io::gzip_decompressor{} | decompressor{} |
                           io::array_source{file.data(), file.size()}};
  std::string back;
  io::copy(in, io::back_inserter(back));
  EXPECT_TRUE(back == data);
}

TEST(filters, compose_with_a_device) {
  const std::string data = text(5000);
  std::string file;
  io::copy(io::array_source{data.data(), data.size()},
           io::compose(compressor{}, io::back_inserter(file)));
  std::string back;
  io::copy(io::compose(decompressor{}, trickle_source{file, 100}), io::back_inserter(back));
  EXPECT_TRUE(back == data);
}

TEST(filters, work_with_devices_that_move_a_few_bytes_at_a_time) {
  std::string data = text(30'000);
  std::string file = written({compressor{}}, data);
  for (const std::streamsize buffer_size : {-1, 0, 5}) {
    std::string trickled;
    write_to(trickle_sink{trickled, 3}, {compressor{}}, data, buffer_size);
    EXPECT_TRUE(trickled == file) << buffer_size;
    trickled.clear();
    write_to(trickle_sink{trickled, 3}, {decompressor{}}, file, buffer_size);
    EXPECT_TRUE(trickled == data) << buffer_size;
    EXPECT_TRUE(read_from(trickle_source{file, 3}, {decompressor{}}, buffer_size) == data);
    EXPECT_TRUE(read_from(trickle_source{data, 3}, {compressor{}}, buffer_size) == file);
  }
}

TEST(filters, write_to_an_array_that_is_just_large_enough) {
  const std::string file = written({compressor{}}, "some text");
  std::string room(file.size(), 0);
  write_to(io::array_sink{room.data(), room.size()}, {compressor{}}, "some text");
  EXPECT_EQ(room, file);
  EXPECT_ANY_THROW(write_to(io::array_sink{room.data(), 20}, {compressor{}}, "some text"));
}

TEST(filters, work_again_after_a_close_and_after_a_failure) {
  compressor shared;
  file_sink full{"/dev/full"};
  io::write(shared, full, "lost", 4);
  EXPECT_THROW(io::close(shared, full, std::ios::out), error);

  io::filtering_ostream out;
  out.push(boost::ref(shared));
  io::filtering_istream in;
  in.push(decompressor{});
  for (const std::string word : {"first", "second", "third"}) {
    std::string file;
    out.push(io::back_inserter(file));
    out << word << " and the rest";
    out.pop();
    in.push(io::array_source{file.data(), file.size()});
    std::string back;
    in >> back;
    in.pop();
    EXPECT_EQ(back, word);
  }
}

TEST(filters, a_flush_makes_all_so_far_decodable) {
  const std::vector<std::pair<filters, filters>> pairs{
      {{compressor{}}, {decompressor{}}},
      {{unix_z_compressor{}}, {unix_z_decompressor{}}},
      {{stage_encoder{"mtf"}, stage_encoder{"gamma"}}, {stage_decoder{"mtf"}, decompressor{}}}};
  for (const auto& pair : pairs) {
    std::string file;
    io::filtering_ostream out;
    std::ranges::for_each(pair.first, [&](const detail::filter& each) { out.push(each); });
    out.push(io::back_inserter(file));
    out << "one" << std::endl << "two" << std::endl << "unflushed";

    io::filtering_istream in;
    std::ranges::for_each(pair.second, [&](const detail::filter& each) { in.push(each); });
    in.push(io::array_source{file.data(), file.size()});
    std::string seen(8, 0);
    EXPECT_TRUE(in.read(seen.data(), std::ssize(seen)));
    EXPECT_EQ(seen, "one\ntwo\n");
  }
}

TEST(filters, a_flush_can_be_ignored) {
  std::string file;
  std::string lines;
  io::filtering_ostream out{compressor{{}, {.honour_flush = false}} | io::back_inserter(file)};
  for (int number = 0; number < 100; ++number) {
    out << "line " << number << std::endl;
    lines += "line " + std::to_string(number) + '\n';
  }
  out.reset();
  EXPECT_EQ(file, written({compressor{}}, lines));
}

TEST(filters, strict_sync_says_whether_bytes_are_still_held) {
  for (const bool honours : {true, false}) {
    for (const detail::filter& each : filters{compressor{{}, {.honour_flush = honours}},
                                              stage_encoder{"mtf", {.honour_flush = honours}},
                                              unix_z_compressor{{.honour_flush = honours}}}) {
      std::string file;
      io::filtering_ostream out{each | io::back_inserter(file)};
      out << "some text";
      EXPECT_EQ(out.strict_sync(), honours);
    }
  }
}

TEST(filters, a_cut_is_never_a_clean_end) {
  const std::string file = written({compressor{{}, {.block_size = 40}}}, text(100));
  for (std::size_t size = 0; size < file.size(); ++size) {
    io::filtering_istream in{decompressor{} | io::array_source{file.data(), size}};
    EXPECT_TRUE(in.ignore(1000).bad()) << size;
    EXPECT_THROW(written({decompressor{}}, file.substr(0, size)), error) << size;
  }
}

TEST(filters, concatenated_streams_read_as_one_with_any_buffer) {
  const std::string file = written({bwt_compressor{}}, text(3000)) + written({compressor{}}, "") +
                           written({stage_encoder{"lz78"}}, "the end");
  for (const std::streamsize size : {1, 2, 11, 24, 100, 4096}) {
    EXPECT_TRUE(read_from(io::array_source{file.data(), file.size()}, {decompressor{}}, size) ==
                text(3000) + "the end");
  }
}

TEST(filters, an_endless_source_is_read_only_as_far_as_needed) {
  struct endless_source : io::source {
    std::streamsize* given;
    std::streamsize read(char* to, std::streamsize size) const {
      std::fill_n(to, size, 'a');
      *given += size;
      return size;
    }
  };
  std::streamsize given = 0;
  io::filtering_istream in{decompressor{} | lz_compressor{level::fast, {.block_size = 1 << 16}} |
                           endless_source{{}, &given}};
  EXPECT_EQ(in.ignore(4 << 20).get(), 'a');
  EXPECT_LT(given, 5 << 20);
}

TEST(file_sink, writes_and_appends) {
  const temporary_file place;
  write_to(file_sink{place.path()}, {compressor{}}, "one ");
  write_to(file_sink{place.path(), std::ios::app}, {compressor{}}, "two");
  EXPECT_EQ(read_from(io::file_source{place.path(), std::ios::binary}, {decompressor{}}),
            "one two");
  EXPECT_THROW(file_sink{place.path() / "below"}, error);
  EXPECT_THROW(file_sink(place.path(), std::ios::in | std::ios::out), error);
}

TEST(file_sink, reports_a_failed_write_at_close) {
  for (const std::string& data : {std::string{"short"}, string_of(samples::random(300'000))}) {
    for (const filters& chain : {filters{}, filters{compressor{{}, {.block_size = 70'000}}},
                                 filters{stage_encoder{"mtf"}, stage_encoder{"rle"}}}) {
      EXPECT_EQ(failure_of([&] { write_to(file_sink{"/dev/full"}, chain, data); }),
                "/dev/full: No space left on device");
    }
  }
}

TEST(filters, do_not_hang_on_a_device_that_moves_nothing) {
  std::string data = string_of(samples::random(20'000));
  EXPECT_EQ(failure_of([&] {
              write_to(trickle_sink{data, 0}, {compressor{}}, data);
            }),
            "the sink takes no more bytes");
  EXPECT_THROW(read_from(trickle_source{data, 0}, {compressor{}}), error);
}

TEST(filters, report_a_short_stream_that_its_sink_never_takes) {
  std::string file;
  EXPECT_EQ(failure_of([&] {
              write_to(trickle_sink{file, 0}, {compressor{}}, "fits in a buffer");
            }),
            "the sink takes no more bytes");
}

TEST(filters, wait_at_a_close_for_a_sink_that_is_busy) {
  struct busy_sink : io::sink {
    std::string* file;
    unsigned refusals;
    std::streamsize write(const char* from, std::streamsize size) {
      if (refusals > 0) {
        --refusals;
        return 0;
      }
      file->append(from, size);
      return size;
    }
  };
  std::string file;
  write_to(busy_sink{{}, &file, 300}, {compressor{}}, "some text");
  EXPECT_EQ(file, written({compressor{}}, "some text"));
}

TEST(filters, report_a_sink_that_fails_as_a_system_call_does) {
  struct failing_sink : io::sink {
    static std::streamsize write(const char* /*from*/, std::streamsize /*size*/) { return -1; }
  };
  for (const std::size_t size : {10, 20'000}) {
    const std::string data = string_of(samples::random(size));
    for (const std::streamsize buffer_size : {-1, 0}) {
      EXPECT_EQ(failure_of([&] { write_to(failing_sink{}, {compressor{}}, data, buffer_size); }),
                "the sink takes no more bytes");
    }
  }
}

TEST(transcoder, a_compressor_refuses_input_after_the_end) {
  for (const auto& coder : {make_compressor(), make_unix_z_compressor()}) {
    EXPECT_EQ(decompress(transcode(coder, bytes_of("all"))), bytes_of("all"));
    EXPECT_TRUE(transcode(coder, {}).empty());
    EXPECT_THROW(transcode(coder, bytes_of("more")), error);
  }
}

}  // namespace
}  // namespace pleat
