#include "format/marker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <random>

#include "base/errors.hpp"
#include "disk/claimed_disk.hpp"
#include "disk/quarantine.hpp"
#include "disk/zero_filling_file.hpp"
#include "format/file_header.hpp"
#include "format/segment_name.hpp"

namespace pleat::fs {
namespace {

constexpr const char* draft_name = "pleat-store.new";

void write_marker(io::disk& disk, const store_uuid& uuid) {
  const auto file = disk.open(draft_name, io::open_mode::create_if_missing);
  write_file_header(*file, {file_role::marker, uuid, segment_id{}});
  file->sync();
  disk.rename(draft_name, marker_name);
  disk.sync();
}

/// Gives nothing if the marker is missing or damaged. One that seems newer is refused even then,
/// since writing it again would hand a newer store to this pleat.
std::optional<store_uuid> uuid_in_marker(io::disk& disk) {
  if (!disk.exists(marker_name)) {
    return std::nullopt;
  }
  zero_filling_file marker{disk.open(marker_name, io::open_mode::existing)};
  if (const auto header = read_file_header(marker); header && header->role == file_role::marker) {
    return header->uuid;
  }
  if (const std::uint32_t version = claimed_version(marker).value_or(0);
      version > store_format_version) {
    throw error{
        fmt::format("store format version {} is newer than this pleat reads; upgrade pleat, "
                    "or if {} is only damaged, move it away and run pleat check --repair",
                    version, marker_name),
        std::errc::not_supported};
  }
  return std::nullopt;
}

/// Gives nothing if the header is damaged or cannot be read. Refuses a newer one.
std::optional<store_uuid> uuid_in_segment(io::disk& disk, const segment_name& name) {
  std::unique_ptr<io::file> file;
  try {
    file = disk.open(to_string(name), io::open_mode::existing);
  } catch (const std::system_error&) {
    return std::nullopt;  // Whoever needs the segment will say why.
  }
  zero_filling_file segment{std::move(file)};
  const auto header = read_file_header(segment);
  return header ? std::optional{header->uuid} : std::nullopt;
}

/// The UUID that most segments carry. Refuses if any of them is newer.
std::optional<store_uuid> uuid_in_segments(io::disk& disk) {
  std::map<store_uuid, int> votes;
  for (const segment_name& name : segments_on(disk)) {
    if (const auto uuid = uuid_in_segment(disk, name)) {
      ++votes[*uuid];
    }
  }
  const auto winner = std::ranges::max_element(votes, {}, [](auto& vote) { return vote.second; });
  return winner == votes.end() ? std::nullopt : std::optional{winner->first};
}

/// The marker may be older than the segments, if it came from a backup. A store's version only
/// rises, so the latest header that can be read speaks for all.
void refuse_newer_segments(io::disk& disk) {
  for (const segment_name& name : segments_on(disk)) {
    if (uuid_in_segment(disk, name)) {
      return;
    }
  }
}

[[noreturn]] void throw_not_a_store() {
  throw error{"not a pleat store", std::errc::invalid_argument};
}

}  // namespace

bool is_blank(io::disk& disk) {
  return !disk.exists(marker_name) && std::ranges::all_of(disk.list(), [](auto& info) {
    return info.name == draft_name || is_claim_name(info.name);
  });
}

void create_store(io::disk& disk) {
  std::random_device entropy;
  store_uuid uuid;
  std::ranges::generate(uuid, [&] { return static_cast<std::uint8_t>(entropy()); });
  write_marker(disk, uuid);
}

store_uuid read_marker(io::disk& disk, const std::optional<segment_name>& latest) {
  if (const auto uuid = uuid_in_marker(disk)) {
    if (!latest || !uuid_in_segment(disk, *latest)) {
      refuse_newer_segments(disk);
    }
    return *uuid;
  }
  if (!uuid_in_segments(disk) && !disk.exists(marker_name)) {
    throw_not_a_store();
  }
  throw error{fmt::format(
      "its marker file {} is missing or damaged; run pleat check --repair on it", marker_name)};
}

bool restore_marker(io::disk& disk) {
  const bool is_intact = uuid_in_marker(disk).has_value();
  const auto uuid = uuid_in_segments(disk);  // Even so: no repair may begin beside a newer segment.
  if (is_intact) {
    return false;
  }
  if (!uuid) {
    throw_not_a_store();
  }
  if (disk.exists(marker_name)) {
    keep_original(disk, marker_name);
  }
  write_marker(disk, *uuid);
  return true;
}

}  // namespace pleat::fs
