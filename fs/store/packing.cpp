#include "store/packing.hpp"

#include <xxhash.h>

#include <algorithm>
#include <map>
#include <tuple>

namespace pleat::fs {
namespace {

block_state state_of(const piece_group& group, bool is_undersized) {
  if (group.is_hot) {
    return block_state::provisional;
  }
  if (group.is_patch) {
    return is_undersized ? block_state::undersized_patches : block_state::patches;
  }
  return is_undersized ? block_state::undersized : block_state::settled;
}

}  // namespace

block_sizes settled_block_sizes(level effort) {
  switch (effort) {
    case level::fast:
      return {1 << 20, 1 << 20};
    case level::max:
      return {8 << 20, 8 << 20};
    default:
      return {1 << 20, 2 << 20};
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
  std::map<std::pair<std::uint64_t, std::uint16_t>, std::size_t> first_by_hash;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (pieces[i].data.empty()) {
      continue;
    }
    const auto [first, is_new] =
        first_by_hash.try_emplace({pieces[i].hash, pieces[i].group.overrides}, i);
    if (!is_new && pieces[first->second].data == pieces[i].data) {
      pieces[i].same_as = first->second;
    }
  }
}

std::vector<block_layout> lay_out(std::span<const piece> pieces, std::vector<std::size_t> chosen,
                                  const std::function<block_sizes(const piece_group&)>& sizes_for) {
  const auto small = std::stable_partition(chosen.begin(), chosen.end(), [&](std::size_t i) {
    const piece& each = pieces[i];
    const std::size_t large_size = sizes_for(each.group).window / 2;
    return each.group.is_patch ? each.data.size() > large_size
                               : wants_own_block(each.group.type, each.data.size(), large_size);
  });
  std::vector<block_layout> blocks;
  for (const std::size_t i : std::span{chosen.begin(), small}) {
    blocks.push_back({{i},
                      static_cast<std::uint32_t>(pieces[i].data.size()),
                      state_of(pieces[i].group, false),
                      pieces[i].group});
  }

  std::stable_sort(small, chosen.end(), [&](std::size_t a, std::size_t b) {
    return std::tie(pieces[a].group, pieces[a].order) < std::tie(pieces[b].group, pieces[b].order);
  });
  const std::size_t own_blocks = blocks.size();
  for (const std::size_t i : std::span{small, chosen.end()}) {
    const piece& next = pieces[i];
    const std::uint32_t block_size = sizes_for(next.group).shared;
    if (blocks.size() == own_blocks || blocks.back().group != next.group ||
        blocks.back().size + next.data.size() > block_size) {
      blocks.push_back({.group = next.group});
    }
    block_layout& block = blocks.back();
    block.pieces.push_back(i);
    block.size += static_cast<std::uint32_t>(next.data.size());
    block.state = state_of(next.group, block.size <= block_size / 2);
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
