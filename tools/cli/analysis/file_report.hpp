#pragma once

// Measures one file's type, entropy, and size and speed under each codec.

#include <array>

#include <pleat/analysis.hpp>

#include "input_file.hpp"

namespace pleat::tool {

struct codec_trial {
  codec id;
  std::uint64_t stored_bytes;        ///< For the whole file.
  double compress_bytes_per_second;  ///< Of one thread's processor time.
  double decompress_bytes_per_second;
};

struct file_report {
  std::uint64_t size = 0;
  std::uint64_t sampled_bytes = 0;  ///< What the rest was measured on.
  content type = content::binary;
  std::optional<record_layout> layout;
  std::array<double, 3> entropy{};  ///< Bits for each byte, by order.
  double entropy_of_differences = 0;
  std::vector<codec_trial> trials;
};

/// Measures a small file whole, and a large one on windows that are spread over it.
[[nodiscard]] file_report examine_file(const input_file& file, level effort);

}  // namespace pleat::tool
