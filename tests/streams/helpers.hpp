#pragma once

#include <pleat/transcoder.hpp>

#include "support/programs.hpp"
#include "support/samples.hpp"

namespace pleat::testing_support {

inline void append(bytes& to, byte_view more) {
  to.insert(to.end(), more.begin(), more.end());
}

/// Gives `input` to `coder` in pieces of `step` bytes, and finishes.
inline bytes transcode(const std::unique_ptr<transcoder>& coder, byte_view input,
                       std::size_t step = SIZE_MAX) {
  bytes output;
  const auto keep = [&](byte_view piece) { append(output, piece); };
  for (; input.size() > step; input = input.subspan(step)) {
    coder->pump(input.first(step), demand::more, keep);
  }
  coder->pump(input, demand::finish, keep);
  return output;
}

inline bytes compress(byte_view data, const stream_options& flow = {}, const options& how = {}) {
  return transcode(make_compressor(how, flow), data);
}

inline bytes decompress(byte_view file, std::size_t step = SIZE_MAX) {
  return transcode(make_decompressor(), file, step);
}

}  // namespace pleat::testing_support
