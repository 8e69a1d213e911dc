#include "store/marker.hpp"

#include <algorithm>
#include <map>
#include <random>

#include "store/errors.hpp"
#include "store/file_header.hpp"
#include "store/forgiving_file.hpp"
#include "store/segment_name.hpp"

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

std::optional<file_header> header_of(io::disk& disk, const std::string& name) {
  forgiving_file file{disk.open(name, io::open_mode::existing)};
  return read_file_header(file);
}

std::optional<store_uuid> uuid_in_marker(io::disk& disk) {
  if (!disk.exists(marker_name)) {
    return std::nullopt;
  }
  const auto header = header_of(disk, marker_name);
  return header && header->role == file_role::marker ? std::optional{header->uuid} : std::nullopt;
}

/// The UUID that most segments carry.
std::optional<store_uuid> uuid_in_segments(io::disk& disk) {
  std::map<store_uuid, int> votes;
  for (const io::file_info& info : disk.list()) {
    if (!parse_segment_name(info.name)) {
      continue;
    }
    if (const auto header = header_of(disk, info.name)) {
      ++votes[header->uuid];
    }
  }
  const auto winner = std::ranges::max_element(votes, {}, [](auto& vote) { return vote.second; });
  return winner == votes.end() ? std::nullopt : std::optional{winner->first};
}

[[noreturn]] void throw_not_a_store() {
  throw error{"not a pleat store", std::errc::invalid_argument};
}

}  // namespace

bool is_blank(io::disk& disk) {
  return std::ranges::all_of(disk.list(), [](auto& info) { return info.name == draft_name; });
}

void create_store(io::disk& disk) {
  std::random_device entropy;
  store_uuid uuid;
  std::ranges::generate(uuid, [&] { return static_cast<std::uint8_t>(entropy()); });
  write_marker(disk, uuid);
}

store_uuid read_marker(io::disk& disk) {
  if (const auto uuid = uuid_in_marker(disk)) {
    return *uuid;
  }
  if (disk.exists(marker_name)) {
    forgiving_file marker{disk.open(marker_name, io::open_mode::existing)};
    refuse_newer_version(marker);
  } else if (!uuid_in_segments(disk)) {
    throw_not_a_store();
  }
  throw error{std::string{"its marker file "} + marker_name +
              " is missing or damaged; run pleat check --repair on it"};
}

bool restore_marker(io::disk& disk) {
  if (uuid_in_marker(disk)) {
    return false;
  }
  const auto uuid = uuid_in_segments(disk);
  if (!uuid) {
    throw_not_a_store();
  }
  write_marker(disk, *uuid);
  return true;
}

}  // namespace pleat::fs
