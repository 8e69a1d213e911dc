#pragma once

/// The fuzz target for the stream reader. Checksums would stop nearly every mutation short of the
/// decoders, so the first byte of an input says what to wrap the rest in, with the checksums right.

#include <vector>

#include <pleat/codecs.hpp>

namespace pleat::fuzz {

enum class wrapping : std::uint8_t {
  none,    ///< The rest is the file.
  block,   ///< u8 codec, u16 data size, u32 check of the data, and the payload.
  stages,  ///< The pipeline, a newline, u16 data size, u32 check of the data, and what it made.
  table,   ///< What lies between the size fields of a seek table, after two good blocks.
  plain,   ///< u8 codec, u8 level, a pipeline or none, a newline, and data to take there and back.
  count
};

/// Reads the file that `input` stands for, both in order and by seeking. Says whether it was
/// accepted. Aborts if the two ways disagree, or if good data does not come back.
bool try_input(byte_view input);

/// Inputs that are accepted: some for each wrapping, each registered codec and each stage.
[[nodiscard]] std::vector<bytes> seeds();

}  // namespace pleat::fuzz
