// The fuzz target for the stream reader. Checksums would stop nearly every mutation short of the
// decoders, so the first byte of an input says what to wrap the rest in, with the checksums right.
// Reading in order and by seeking must agree, and good data must come back.

#include <xxhash.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include <pleat/transcoder.hpp>

#include "format.hpp"
#include "fuzz/target.hpp"
#include "registry.hpp"
#include "seek_index.hpp"
#include "stages/stage.hpp"
#include "support/samples.hpp"
#include "wire.hpp"

namespace pleat::fuzz {
namespace {

using detail::put_bytes;
using detail::put_fixed;
using detail::reader;
using detail::seek_table;
using detail::stream_header;
using detail::table_entry;

enum class wrapping : std::uint8_t {
  none,    ///< The rest is the file.
  block,   ///< u8 codec, u16 data size, u32 check of the data, and the payload.
  stages,  ///< The pipeline, a newline, u16 data size, u32 check of the data, and what it made.
  table,   ///< What lies between the size fields of a seek table, after two good blocks.
  plain,   ///< u8 codec, u8 level, a pipeline or none, a newline, and data to take there and back.
  count
};

constexpr std::size_t data_check_at = 12;
constexpr std::size_t checksum_at = 16;

void insist(bool condition, const char* what) {
  if (!condition) {
    std::fprintf(stderr, "fuzz target: %s\n", what);
    std::abort();
  }
}

bytes transcode(const std::unique_ptr<transcoder>& coder, byte_view input) {
  // A few kilobytes of .Z can stand for far more than is worth the time.
  constexpr std::size_t most_output = 4 << 20;
  bytes output;
  const auto keep = [&](byte_view piece) {
    detail::require(output.size() < most_output, "enough");
    put_bytes(output, piece);
  };
  coder->pump(input.first(input.size() / 3), demand::more, keep);
  coder->pump(input.subspan(input.size() / 3), demand::finish, keep);
  return output;
}

bytes read_by_seeking(byte_view file) {
  const auto read = [&](std::uint64_t offset, byte_span room) {
    insist(offset + room.size() <= file.size(), "a read is outside the file");
    std::ranges::copy(file.subspan(offset, room.size()), room.begin());
  };
  detail::seek_index index{read, file.size()};
  bytes data;
  while (data.size() < index.data_size()) {
    put_bytes(data, index.block_at(data.size()).data);
  }
  return data;
}

std::optional<bytes> unless_refused(const auto& read) {
  try {
    return read();
  } catch (const error&) {
    return std::nullopt;
  }
}

std::string take_line(reader& in) {
  std::string line;
  for (std::uint8_t next = in.byte(); next != '\n'; next = in.byte()) {
    line.push_back(static_cast<char>(next));
  }
  return line;
}

bytes file_of(const stream_header& header, std::span<const bytes> blocks) {
  bytes file = header.stored();
  seek_table table{true, 0, file.size()};
  for (const bytes& block : blocks) {
    put_bytes(file, block);
    table.entries.push_back(table_entry::of(block, header));
  }
  put_bytes(file, table.store(header));
  return file;
}

bytes wrap_block(reader in) {
  const stream_header header{{}, std::nullopt};
  bytes block;
  put_fixed<std::uint32_t>(block, in.byte());
  put_fixed<std::uint32_t>(block, in.fixed<std::uint16_t>());
  const auto check = in.fixed<std::uint32_t>();
  const byte_view payload = in.rest();
  put_fixed(block, static_cast<std::uint32_t>(payload.size()));
  put_fixed(block, check);
  put_bytes(block, payload);
  bytes checksum;
  put_fixed(checksum, XXH3_64bits_withSeed(block.data(), block.size(), header.key()));
  block.insert(block.begin() + checksum_at, checksum.begin(), checksum.end());
  return file_of(header, {&block, 1});
}

bytes wrap_stages(reader in) {
  const stream_header header{{}, pipeline{take_line(in)}};
  bytes staged;
  put_fixed<std::uint32_t>(staged, in.fixed<std::uint16_t>());
  put_bytes(staged, in.rest());
  const bytes block = encode_block(staged, {codec::raw}, header.key());
  return file_of(header, {&block, 1});
}

/// A good file of two blocks, and where its table starts.
std::pair<bytes, std::size_t> two_blocks(const stream_header& header) {
  const std::array blocks{header.encode(bytes{1, 2, 3}, {codec::raw}, 0),
                          header.encode(bytes{4, 5}, {codec::raw}, 1)};
  return {file_of(header, blocks), header.stored().size() + blocks[0].size() + blocks[1].size()};
}

bytes wrap_table(reader in) {
  const stream_header header{{}, std::nullopt};
  const auto size =
      static_cast<std::uint32_t>(seek_table::lead_size + in.remaining() + seek_table::tail_size);
  bytes table{seek_table::marker, 1};
  put_fixed(table, size);
  put_bytes(table, in.rest());
  put_fixed(table, size);
  put_fixed(table, XXH3_64bits_withSeed(table.data(), table.size(), header.key()));
  auto [file, table_at] = two_blocks(header);
  file.resize(table_at);
  put_bytes(file, table);
  return file;
}

bytes wrap_plain(reader in) {
  const options how{all_codecs()[in.byte() % all_codecs().size()],
                    static_cast<level>(in.byte() % 3)};
  const auto coder = make_compressor(how, {.pipeline = take_line(in)});
  const byte_view data = in.rest();
  const auto file = unless_refused([&] { return transcode(coder, data); });
  insist(file.has_value(), "data is refused");
  for (const bytes& each : {*file, transcode(make_unix_z_compressor({9}), data)}) {
    const auto back = unless_refused([&] { return transcode(make_decompressor(), each); });
    insist(back && std::ranges::equal(*back, data), "data does not come back");
  }
  return *file;
}

bytes wrap(byte_view input) {
  reader in{input};
  switch (static_cast<wrapping>(in.byte() % static_cast<unsigned>(wrapping::count))) {
    case wrapping::block:
      return wrap_block(in);
    case wrapping::stages:
      return wrap_stages(in);
    case wrapping::table:
      return wrap_table(in);
    case wrapping::plain:
      return wrap_plain(in);
    default:
      return {input.begin() + 1, input.end()};
  }
}

bytes seed(wrapping kind, std::initializer_list<byte_view> parts) {
  bytes input{static_cast<std::uint8_t>(kind)};
  for (const byte_view part : parts) {
    put_bytes(input, part);
  }
  return input;
}

/// Each stage as it is by default, and with each parameter in turn at each of its ends and words.
std::vector<std::string> pipelines() {
  constexpr std::uint32_t highest_cheap = 16;
  std::vector<std::string> texts{"bwt,mtf,rle,huffman", "lz77,arithmetic"};
  for (const detail::stage* method : detail::all_stages()) {
    const std::string stem = texts.emplace_back(method->name) + ':';
    for (const detail::parameter& each : method->parameters) {
      const std::string start = stem + std::string{each.name} + '=';
      if (each.most > 0) {
        texts.push_back(start + std::to_string(each.least));
        texts.push_back(start + std::to_string(std::min(each.most, highest_cheap)));
      }
      if (!each.words.back().empty()) {
        texts.push_back(start + std::string{each.words.back()});
      }
    }
  }
  return texts;
}

bytes size_and_check_of(const bytes& data) {
  bytes both;
  put_fixed(both, static_cast<std::uint16_t>(data.size()));
  put_bytes(both, byte_view{encode_block(data)}.subspan(data_check_at, 4));
  return both;
}

/// A `table` block with its pool stored raw, so that a mutation changes one thing in a schema.
bytes open_table_seed(const bytes& data) {
  const bytes block = encode_block(data, {codec::table});
  reader in{byte_view{block}.subspan(block_header_size)};
  insist(in.varint() == 0, "a seed is UTF-16");
  bytes pool(in.varint());
  const auto method = static_cast<codec>(in.byte());
  detail::codec_for(method).decode(in.section(), detail::best_isa(), pool);
  bytes payload{0};
  put_varint(payload, pool.size());
  payload.push_back(static_cast<std::uint8_t>(codec::raw));
  detail::put_section(payload, pool);
  return seed(wrapping::block,
              {byte_view{block}.first(1), size_and_check_of(data), payload, in.rest()});
}

void add_seeds_for(const bytes& data, std::vector<bytes>& inputs) {
  const bytes size_and_check = size_and_check_of(data);
  for (std::uint8_t index = 0; index < all_codecs().size(); ++index) {
    for (const level effort : {level::standard, level::max}) {
      const bytes block = encode_block(data, {all_codecs()[index], effort});
      inputs.push_back(seed(wrapping::block, {byte_view{block}.first(1), size_and_check,
                                              byte_view{block}.subspan(block_header_size)}));
    }
    inputs.push_back(seed(wrapping::plain, {bytes{index, 1, '\n'}, data}));
  }
  for (const std::string& text : pipelines()) {
    const bytes coded = pipeline{text}.encode(data);
    bytes line{text.begin(), text.end()};
    line.push_back('\n');
    inputs.push_back(seed(wrapping::stages, {line, size_and_check, coded}));
    inputs.push_back(seed(wrapping::plain, {bytes{0, 0}, line, byte_view{data}.first(64)}));
  }
  const bytes file = transcode(make_compressor({}, {.block_size = data.size() / 3}), data);
  inputs.push_back(seed(wrapping::none, {file, file}));
  inputs.push_back(seed(wrapping::none, {transcode(make_unix_z_compressor({9}), data)}));
}

}  // namespace

bool try_input(byte_view input) {
  const auto file = unless_refused([&] { return wrap(input); });
  if (!file) {
    return false;
  }
  const auto in_order = unless_refused([&] { return transcode(make_decompressor(), *file); });
  const auto kind = static_cast<wrapping>(input[0] % static_cast<unsigned>(wrapping::count));
  if ((kind == wrapping::none || kind == wrapping::table) && stream_header::may_start_with(*file)) {
    const auto by_seeking = unless_refused([&] { return read_by_seeking(*file); });
    insist(!in_order || in_order == by_seeking, "seeking gives other bytes");
  }
  return in_order.has_value();
}

std::vector<bytes> seeds() {
  constexpr std::size_t size = 2400;
  bytes sparse = samples::random(size);
  std::ranges::transform(sparse, sparse.begin(), [](std::uint8_t byte) { return byte / 240; });
  std::vector<bytes> inputs;
  add_seeds_for(sparse, inputs);
  for (const bytes& data : samples::one_of_each(size)) {
    add_seeds_for(data, inputs);
  }
  inputs.push_back(open_table_seed(samples::table(4 * size)));
  inputs.push_back(open_table_seed(samples::log(4 * size)));
  const auto [file, table_at] = two_blocks({{}, std::nullopt});
  const byte_view body = byte_view{file}.subspan(table_at + seek_table::lead_size);
  inputs.push_back(seed(wrapping::table, {body.first(body.size() - seek_table::tail_size)}));
  return inputs;
}

}  // namespace pleat::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  pleat::fuzz::try_input({data, size});
  return 0;
}
