#pragma once

/// Codecs without the block around them, whose checksums would hide a decoder from damage and whose
/// fall-back to `raw` would hide an encoder that loses.

#include <algorithm>
#include <optional>
#include <random>

#include <gtest/gtest.h>

#include "registry.hpp"

namespace pleat::payloads {

inline bytes payload_of(codec id, byte_view data, level effort = level::standard,
                        detail::isa cpu = detail::best_isa()) {
  bytes payload;
  detail::codec_for(id).encode(data, effort, cpu, payload);
  return payload;
}

/// Decodes from a copy of exactly the payload's size, so that a sanitizer sees any overrun.
inline std::optional<bytes> try_decode(codec id, byte_view payload, std::size_t data_size,
                                       detail::isa cpu = detail::best_isa()) {
  bytes data(data_size);
  try {
    detail::codec_for(id).decode(bytes{payload.begin(), payload.end()}, cpu, data);
  } catch (const error&) {
    return std::nullopt;
  }
  return data;
}

/// Also checks that the data comes back.
inline std::size_t payload_size(codec id, byte_view data) {
  const bytes payload = payload_of(id, data);
  EXPECT_TRUE(try_decode(id, payload, data.size()) == bytes(data.begin(), data.end()));
  return payload.size();
}

/// Flips each of the first `header_bits` of a payload in turn, and `more` at random. A decoder
/// must refuse most of them or give other bytes, and its portable twin must do the same as it does.
inline void expect_to_survive_damage(codec id, const bytes& data, level effort,
                                     std::size_t header_bits, std::size_t more) {
  constexpr std::size_t twin_interval = 8;
  const bytes payload = payload_of(id, data, effort);
  std::mt19937 next{1};
  std::size_t noticed = 0;
  for (std::size_t trial = 0; trial < header_bits + more; ++trial) {
    const std::size_t bit = (trial < header_bits ? trial : next()) % (payload.size() * 8);
    bytes damaged = payload;
    damaged[bit / 8] ^= 1U << bit % 8;
    const std::optional<bytes> result = try_decode(id, damaged, data.size());
    noticed += result != data ? 1 : 0;
    if (trial % twin_interval == 0) {
      EXPECT_TRUE(try_decode(id, damaged, data.size(), detail::isa::portable) == result) << bit;
    }
  }
  EXPECT_GT(noticed, (header_bits + more) / 2) << "the damage does not reach the decoder";
}

}  // namespace pleat::payloads
