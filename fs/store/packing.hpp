#pragma once

// The rules by which pieces of files are deduplicated, grouped into blocks and encoded. The
// settler, `pack` and the estimate of `analyze` all follow them.

#include <optional>
#include <string>
#include <vector>

#include <pleat/codecs.hpp>

#include "store/overrides.hpp"

namespace pleat::fs {

/// Only pieces that agree in all of this share a block.
struct piece_group {
  content type = content::binary;
  std::uint16_t overrides = 0;
  bool is_patch = false;
  bool is_hot = false;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that this compares with.
  auto operator<=>(const piece_group&) const = default;
};

/// A small file, or a window of a large one.
struct piece {
  bytes data;
  std::uint64_t hash = 0;
  piece_group group;
  /// Pieces in a shared block are sorted by this.
  std::string order;
  /// The index of an earlier piece with the same bytes.
  std::optional<std::size_t> same_as;
};

/// The larger blocks are, the smaller the data and the slower one cold read.
struct block_sizes {
  /// Files are taken in aligned windows of this size, each into one block at most.
  std::uint32_t window = 0;
  /// Of a block that small files share. Whoever reads one of those mostly wants the others too.
  std::uint32_t shared = 0;
};

[[nodiscard]] block_sizes settled_block_sizes(level effort);

[[nodiscard]] std::uint64_t hash_of(byte_view data, std::uint64_t seed = 0);

/// Gives the extension with its dot, or nothing. Sorting files by it, and then by path, puts
/// similar files together.
[[nodiscard]] std::string_view extension_of(std::string_view name);

/// Whether a piece gains too little from neighbours to share a block: any of over `large_size`
/// bytes, and samples much sooner, since they have a layout of their own.
[[nodiscard]] bool wants_own_block(content type, std::size_t size, std::size_t large_size);

/// Sets `same_as`, going by the hashes and then comparing the bytes. Empty pieces are passed over,
/// and so are equal ones that ask for different codings.
void find_duplicates(std::span<piece> pieces);

struct block_layout {
  std::vector<std::size_t> pieces;  ///< By index, end to end.
  std::uint32_t size = 0;
  block_state state = block_state::settled;
  piece_group group;
};

/// Lays out the pieces whose indexes are `chosen`.
[[nodiscard]] std::vector<block_layout> lay_out(
    std::span<const piece> pieces, std::vector<std::size_t> chosen,
    const std::function<block_sizes(const piece_group&)>& sizes_for);

/// Encodes a block, decodes it again and compares. Throws if the two differ.
[[nodiscard]] bytes encode_verified(byte_view data, const options& coding, std::uint64_t key);
[[nodiscard]] bytes encode_verified(std::span<const piece> pieces, const block_layout& layout,
                                    const options& coding, std::uint64_t key);

}  // namespace pleat::fs
