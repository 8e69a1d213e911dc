#include "registry.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "bilevel/bilevel.hpp"
#include "lz/lz.hpp"
#include "numeric/delta.hpp"
#include "table/table.hpp"
#include "text/bwt.hpp"
#include "text/ppm.hpp"
#include "wire.hpp"

namespace pleat {
namespace detail {
namespace {

void raw_encode(byte_view data, level /*effort*/, isa /*cpu*/, bytes& out) {
  put_bytes(out, data);
}

void raw_decode(byte_view payload, isa /*cpu*/, byte_span data) {
  require(payload.size() == data.size(), "stored bytes have the wrong size");
  std::ranges::copy(payload, data.begin());
}

constexpr std::array registry{
    codec_entry{codec::raw, "raw", raw_encode, raw_decode},
    codec_entry{codec::lz, "lz", lz_encode, lz_decode},
    codec_entry{codec::bwt, "bwt", bwt_encode, bwt_decode},
    codec_entry{codec::delta, "delta", delta_encode, delta_decode},
    codec_entry{codec::ppm, "ppm", ppm_encode, ppm_decode},
    codec_entry{codec::table, "table", table_encode, table_decode},
    codec_entry{codec::bilevel, "bilevel", bilevel_encode, bilevel_decode},
};

constexpr auto codec_ids = [] {
  std::array<codec, registry.size()> ids{};
  std::ranges::transform(registry, ids.begin(), &codec_entry::id);
  return ids;
}();

constexpr std::string_view automatic_name = "auto";
constexpr std::array<std::string_view, 3> level_names{"fast", "default", "max"};

constexpr bool is_unique(const codec_entry& entry) {
  return entry.id != codec::automatic && entry.name != automatic_name &&
         std::ranges::count(registry, entry.id, &codec_entry::id) == 1 &&
         std::ranges::count(registry, entry.name, &codec_entry::name) == 1;
}
static_assert(std::ranges::all_of(registry, is_unique), "two codecs share a value or a name");

[[noreturn]] void refuse_name(const char* kind, std::string_view name, const std::string& known) {
  throw error{std::string{"unknown "} + kind + " '" + std::string{name} + "': use one of " + known,
              std::errc::invalid_argument};
}

}  // namespace

const codec_entry& codec_for(codec id) {
  const auto* const entry = std::ranges::find(registry, id, &codec_entry::id);
  if (entry == registry.end()) {
    throw error{"unknown codec " + std::to_string(static_cast<unsigned>(id)) +
                ": the block is damaged, or needs a newer pleat"};
  }
  return *entry;
}

}  // namespace detail

std::span<const codec> all_codecs() {
  return detail::codec_ids;
}

std::string_view name_of(codec id) {
  return id == codec::automatic ? detail::automatic_name : detail::codec_for(id).name;
}

std::string_view name_of(level id) {
  const auto index = static_cast<std::size_t>(id);
  if (index >= detail::level_names.size()) {
    throw error{"unknown level " + std::to_string(index), std::errc::invalid_argument};
  }
  return detail::level_names[index];
}

codec parse_codec(std::string_view name) {
  if (name == detail::automatic_name) {
    return codec::automatic;
  }
  std::string known{detail::automatic_name};
  for (const detail::codec_entry& entry : detail::registry) {
    if (entry.name == name) {
      return entry.id;
    }
    known.append(", ").append(entry.name);
  }
  detail::refuse_name("codec", name, known);
}

level parse_level(std::string_view name) {
  std::string known;
  for (std::size_t index = 0; index < detail::level_names.size(); ++index) {
    if (detail::level_names[index] == name) {
      return static_cast<level>(index);
    }
    known.append(index == 0 ? "" : ", ").append(detail::level_names[index]);
  }
  detail::refuse_name("level", name, known);
}

}  // namespace pleat
