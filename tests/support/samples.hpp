#pragma once

/// Sample data for tests. Each generator returns exactly `size` bytes, the same for the same seed
/// on every machine.

#include <cstddef>
#include <cstdint>

#include <pleat/codecs.hpp>

namespace pleat::samples {

/// Lines of made-up words with the skewed frequencies of prose. Suits `bwt`.
[[nodiscard]] bytes text(std::size_t size, std::uint64_t seed = 1);

/// Two channels of little-endian 16-bit sound. Suits `delta`.
[[nodiscard]] bytes numeric(std::size_t size, std::uint64_t seed = 1);

/// Functions of x86-64 instructions that call one another. Suits `lz`.
[[nodiscard]] bytes executable(std::size_t size, std::uint64_t seed = 1);

/// A header and rows of CSV: a count, a time, a name, a reading, a remark. Suits `table`.
[[nodiscard]] bytes table(std::size_t size, std::uint64_t seed = 1);

/// Lines with a time stamp and one of a few kinds of message. Suits `table`.
[[nodiscard]] bytes log(std::size_t size, std::uint64_t seed = 1);

/// Round blots on a white page, in rows of `stride` bytes, with no header. Suits `bilevel`.
[[nodiscard]] bytes page(std::size_t size, std::uint64_t seed = 1, std::size_t stride = 24);

/// Bytes that nothing compresses.
[[nodiscard]] bytes random(std::size_t size, std::uint64_t seed = 1);

/// Each of the above. The shared tests and the fuzzer give these to every codec.
[[nodiscard]] std::vector<bytes> one_of_each(std::size_t size);

}  // namespace pleat::samples
