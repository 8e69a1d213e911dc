#include "store/overrides.hpp"

namespace pleat::fs {
namespace {

// The codec plus one, above it the level plus one, and at the top the mark for random access.
constexpr int override_level_shift = 9;
constexpr int random_access_flag = 1 << 15;

bool parse_access(std::string_view text) {
  if (text != "random" && text != "auto") {
    throw error{"no such access pattern"};
  }
  return text == "random";
}

/// A value that was set before it meant anything, or for a newer pleat, asks for nothing.
template <typename Value>
std::optional<Value> parsed(Value (*parse)(std::string_view),
                            const std::optional<std::string>& text) {
  try {
    return text ? std::optional{parse(*text)} : std::nullopt;
  } catch (const error&) {
    return std::nullopt;
  }
}

coding_override with_own(const catalog::view& view, inode_id id, const coding_override& inherited) {
  const auto codec = parsed(parse_codec, view.index().xattr(id, codec_xattr_name));
  const auto level = parsed(parse_level, view.index().xattr(id, level_xattr_name));
  const auto is_random = parsed(parse_access, view.index().xattr(id, access_xattr_name));
  return {codec ? codec : inherited.codec, level ? level : inherited.level,
          is_random.value_or(inherited.is_random)};
}

}  // namespace

options coding_override::over(const options& usual) const {
  options chosen{codec.value_or(usual.codec), level.value_or(usual.level)};
  if (is_random) {
    const bool is_named = codec && codec != pleat::codec::automatic;
    chosen.codec = is_named || chosen.codec == pleat::codec::raw ? chosen.codec : pleat::codec::lz;
    chosen.level = chosen.level == pleat::level::fast ? chosen.level : pleat::level::standard;
  }
  return chosen;
}

std::uint16_t coding_override::packed() const {
  return static_cast<std::uint16_t>((codec ? number(*codec) + 1 : 0) |
                                    (level ? number(*level) + 1 : 0) << override_level_shift |
                                    (is_random ? random_access_flag : 0));
}

coding_override coding_override::unpack(std::uint16_t packed) {
  const auto value = []<typename Value>(int stored, Value /*type*/) {
    return stored == 0 ? std::nullopt : std::optional{static_cast<Value>(stored - 1)};
  };
  return {value(packed % (1 << override_level_shift), pleat::codec{}),
          value(packed % random_access_flag >> override_level_shift, pleat::level{}),
          packed >= random_access_flag};
}

void require_valid_override(std::string_view name, std::string_view value) {
  if ((name == codec_xattr_name && !parsed(parse_codec, std::string{value})) ||
      (name == level_xattr_name && !parsed(parse_level, std::string{value})) ||
      (name == access_xattr_name && !parsed(parse_access, std::string{value}))) {
    throw refusal{std::errc::invalid_argument};
  }
}

coding_override override_finder::of(const catalog::view& view, inode_id file) {
  std::vector<inode_id> unknown;
  coding_override inherited;
  for (auto row = view.find_inode(file); row && row->id != root_inode;
       row = view.find_inode(row->parent)) {
    const auto [found, is_new] = directories_.try_emplace(row->parent);
    if (!is_new) {
      inherited = found->second;
      break;
    }
    unknown.push_back(row->parent);
  }
  for (; !unknown.empty(); unknown.pop_back()) {
    inherited = directories_[unknown.back()] = with_own(view, unknown.back(), inherited);
  }
  return with_own(view, file, inherited);
}

}  // namespace pleat::fs
