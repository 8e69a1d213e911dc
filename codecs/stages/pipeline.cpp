// Each stage in turn makes, of the bytes that the one before it made:
//
//   varint  twice their number, plus one if they follow unchanged
//   those bytes, or else the stage's payload
//
// A stage that would add more than a few bytes is passed over in this way. So no sequence of stages
// can blow its input up, and a decoder knows how large each step may be.

#include <algorithm>

#include "stages/stage.hpp"
#include "wire.hpp"

namespace pleat {
namespace {

using detail::require;

constexpr std::size_t most_stages = 255;

/// What one stage may add, its size included: enough for the transforms, which shrink nothing.
constexpr std::size_t most_growth = 320;

std::vector<detail::step> parse_steps(std::string_view text) {
  std::vector<detail::step> steps;
  for (std::size_t start = 0; start <= text.size();) {
    if (steps.size() == most_stages) {
      throw error{"a pipeline has at most " + std::to_string(most_stages) + " stages",
                  std::errc::invalid_argument};
    }
    const std::size_t end = std::min(text.find(',', start), text.size());
    steps.push_back(detail::parse_step(text.substr(start, end - start)));
    start = end + 1;
  }
  return steps;
}

bytes encode_step(const detail::step& each, byte_view data) {
  bytes out;
  if (!data.empty()) {
    put_varint(out, 2 * data.size());
    each.method->encode(data, each.with, out);
  }
  if (data.empty() || out.size() > data.size() + most_growth) {
    out.clear();
    put_varint(out, 2 * data.size() + 1);
    detail::put_bytes(out, data);
  }
  return out;
}

bytes decode_step(const detail::step& each, byte_view coded, std::size_t most_size) {
  detail::reader in{coded};
  const std::size_t header = in.varint(2 * most_size + 1);
  if (header % 2 != 0) {
    const byte_view data = in.take(header / 2);
    in.expect_end();
    return {data.begin(), data.end()};
  }
  require(header > 0, "a stage has coded nothing");
  bytes data(header / 2);
  each.method->decode(in.rest(), each.with, data);
  return data;
}

}  // namespace

pipeline::pipeline(std::string_view stages) {
  for (const detail::step& each : parse_steps(stages)) {
    text_.append(text_.empty() ? "" : ",").append(detail::spell(each));
  }
}

bytes pipeline::encode(byte_view data) const {
  if (data.size() > max_block_data_size) {
    throw error{
        "a pipeline takes at most " + std::to_string(max_block_data_size >> 20) + " MiB at a time",
        std::errc::invalid_argument};
  }
  bytes coded;
  for (const detail::step& each : parse_steps(text_)) {
    coded = encode_step(each, data);
    data = coded;
  }
  return coded;
}

bytes pipeline::decode(byte_view coded, std::size_t most_size) const {
  const std::vector<detail::step> steps = parse_steps(text_);
  most_size = std::min(most_size, max_block_data_size);
  bytes data;
  for (std::size_t index = steps.size(); index-- > 0;) {
    data = decode_step(steps[index], coded, most_size + index * most_growth);
    coded = data;
  }
  return data;
}

std::vector<std::string_view> stage_names() {
  std::vector<std::string_view> names;
  for (const detail::stage* each : detail::all_stages()) {
    names.push_back(each->name);
  }
  return names;
}

}  // namespace pleat
