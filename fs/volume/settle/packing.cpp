#include "volume/settle/packing.hpp"

#include <xxhash.h>

#include <algorithm>
#include <tuple>
#include <unordered_map>

namespace pleat::fs {
namespace {

block_state state_of(bool is_patch, bool is_undersized) {
  if (is_patch) {
    return is_undersized ? block_state::undersized_patches : block_state::patches;
  }
  return is_undersized ? block_state::undersized : block_state::settled;
}

}  // namespace

std::uint32_t settled_block_size(level effort) {
  switch (effort) {
    case level::fast:
      return 1 << 20;
    case level::max:
      return 8 << 20;
    default:
      return 2 << 20;
  }
}

std::uint64_t hash_of(byte_view data, std::uint64_t seed) {
  return XXH3_64bits_withSeed(data.data(), data.size(), seed);
}

std::string_view extension_of(std::string_view name) {
  return name.substr(std::min(name.rfind('.'), name.size()));
}

bool wants_own_block(content type, std::size_t size, std::size_t large_size) {
  constexpr std::size_t enough_samples = 16 << 10;
  const bool mixes_well =
      type == content::text || type == content::binary || type == content::incompressible;
  return size > large_size || (!mixes_well && size >= enough_samples);
}

void find_duplicates(std::span<piece> pieces) {
  std::unordered_map<std::uint64_t, std::size_t> first_by_hash;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (pieces[i].data.empty()) {
      continue;
    }
    const auto [first, is_new] = first_by_hash.try_emplace(pieces[i].hash, i);
    if (!is_new && pieces[first->second].data == pieces[i].data) {
      pieces[i].same_as = first->second;
    }
  }
}

std::vector<block_layout> lay_out(std::span<const piece> pieces, std::vector<std::size_t> chosen,
                                  std::uint32_t block_size) {
  const auto small = std::stable_partition(chosen.begin(), chosen.end(), [&](std::size_t i) {
    const piece& each = pieces[i];
    return each.is_patch ? each.data.size() > block_size / 2
                         : wants_own_block(each.type, each.data.size(), block_size / 2);
  });
  std::vector<block_layout> blocks;
  for (const std::size_t i : std::span{chosen.begin(), small}) {
    blocks.push_back({{i},
                      static_cast<std::uint32_t>(pieces[i].data.size()),
                      state_of(pieces[i].is_patch, false),
                      pieces[i].type});
  }

  std::stable_sort(small, chosen.end(), [&](std::size_t a, std::size_t b) {
    return std::tie(pieces[a].type, pieces[a].is_patch, pieces[a].order) <
           std::tie(pieces[b].type, pieces[b].is_patch, pieces[b].order);
  });
  const piece* previous = nullptr;
  for (const std::size_t i : std::span{small, chosen.end()}) {
    const piece& next = pieces[i];
    if (previous == nullptr || previous->type != next.type || previous->is_patch != next.is_patch ||
        blocks.back().size + next.data.size() > block_size) {
      blocks.push_back({.type = next.type});
    }
    block_layout& block = blocks.back();
    block.pieces.push_back(i);
    block.size += static_cast<std::uint32_t>(next.data.size());
    block.state = state_of(next.is_patch, block.size <= block_size / 2);
    previous = &next;
  }
  return blocks;
}

bytes encode_verified(std::span<const piece> pieces, const block_layout& layout,
                      const options& coding, std::uint64_t key) {
  bytes joined;
  if (layout.pieces.size() > 1) {
    joined.reserve(layout.size);
    for (const std::size_t i : layout.pieces) {
      joined.insert(joined.end(), pieces[i].data.begin(), pieces[i].data.end());
    }
  }
  return encode_verified(layout.pieces.size() > 1 ? joined : pieces[layout.pieces.front()].data,
                         coding, key);
}

bytes encode_verified(byte_view data, const options& coding, std::uint64_t key) {
  bytes block = encode_block(data, coding, key);
  if (!std::ranges::equal(decode_block(block, key), data)) {
    throw error{"a new block did not decode to its data"};
  }
  return block;
}

}  // namespace pleat::fs
