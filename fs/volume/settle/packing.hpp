#pragma once

// From pieces of files to blocks: which pieces are the same, which share a block, and the
// encoding. It knows nothing of where the pieces come from or where the blocks go.

#include <optional>
#include <string>
#include <vector>

#include <pleat/codecs.hpp>

#include "rows.hpp"

namespace pleat::fs {

/// A small file, or a window of a large one.
struct piece {
  bytes data;
  std::uint64_t hash = 0;
  /// Only pieces that agree in these two share a block.
  content type = content::binary;
  bool is_patch = false;
  /// Pieces in a shared block are sorted by this.
  std::string order;
  /// The index of an earlier piece with the same bytes.
  std::optional<std::size_t> same_as;
};

/// The size of settled blocks at a level: the larger, the smaller the store and the slower one
/// cold read.
[[nodiscard]] std::uint32_t settled_block_size(level effort);

[[nodiscard]] std::uint64_t hash_of(byte_view data, std::uint64_t seed = 0);

/// With its dot, or empty. Sorting files by it, and then by path, puts like beside like.
[[nodiscard]] std::string_view extension_of(std::string_view name);

/// Whether a piece gains too little from neighbours to share a block: any of over `large_size`
/// bytes, and samples much sooner, since they have a layout of their own.
[[nodiscard]] bool wants_own_block(content type, std::size_t size, std::size_t large_size);

/// Sets `same_as`, going by the hashes and then comparing the bytes. Empty pieces are passed over.
void find_duplicates(std::span<piece> pieces);

struct block_layout {
  std::vector<std::size_t> pieces;  ///< By index, end to end.
  std::uint32_t size = 0;
  block_state state = block_state::settled;
  content type = content::binary;
};

/// Lays out the pieces whose indexes are `chosen`, in blocks of at most `block_size` bytes.
[[nodiscard]] std::vector<block_layout> lay_out(std::span<const piece> pieces,
                                                std::vector<std::size_t> chosen,
                                                std::uint32_t block_size);

/// Encodes a block, decodes it again and compares. Throws if the two differ.
[[nodiscard]] bytes encode_verified(byte_view data, const options& coding, std::uint64_t key);
[[nodiscard]] bytes encode_verified(std::span<const piece> pieces, const block_layout& layout,
                                    const options& coding, std::uint64_t key);

}  // namespace pleat::fs
