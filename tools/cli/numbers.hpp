#pragma once

// Numbers as users type them, in flags and in mount options: always decimal. A failure throws a
// `pleat::error` that says what was expected.

#include <chrono>
#include <cstdint>
#include <string_view>

namespace pleat::tool {

inline constexpr unsigned most_threads = 256;

[[nodiscard]] std::uint64_t parse_count(std::string_view text, std::uint64_t least,
                                        std::uint64_t most, std::string_view expected = "a number");

/// Bytes, or with K, M, G or T, powers of 1024. "B" or "iB" may follow, and case does not matter.
[[nodiscard]] std::uint64_t parse_size(std::string_view text);

/// Seconds, or with s, m, h or d. At most ten years.
[[nodiscard]] std::chrono::seconds parse_duration(std::string_view text);

}  // namespace pleat::tool
