#include "store/recovery/saved_listing.hpp"

#include <xxhash.h>

#include <thread>

#include "base/errors.hpp"
#include "integer_coding.hpp"

// The stamp (8 bytes), the XXH3 of the rest (8), and two varints for each segment: twice the step
// from the previous number, plus one for a data segment; and its size.

namespace pleat::fs {
namespace {

constexpr std::size_t listing_checksum_offset = 8;
constexpr std::size_t listing_header_size = 16;

std::uint64_t checksum_of_listing(byte_view contents) {
  const byte_view rest = contents.subspan(listing_header_size);
  return XXH3_64bits(rest.data(), rest.size());
}

std::uint64_t stamp_in(io::file& file) {
  std::array<std::uint8_t, sizeof(std::uint64_t)> stamp{};
  file.read(0, stamp);
  return load_le<std::uint64_t>(stamp, 0);
}

std::vector<segment_info> parse_listing(byte_view contents) {
  if (contents.size() < listing_header_size ||
      load_le<std::uint64_t>(contents, listing_checksum_offset) != checksum_of_listing(contents)) {
    return {};
  }
  std::vector<segment_info> segments;
  std::uint64_t id = 0;
  for (byte_view rest = contents.subspan(listing_header_size); !rest.empty();) {
    const auto step = take_varint(rest);
    const auto size = take_varint(rest);
    if (!step || !size || *step < 2) {
      return {};
    }
    id += *step / 2;
    segments.push_back(
        {{segment_id{id}, *step % 2 == 0 ? segment_kind::log : segment_kind::data}, *size, false});
  }
  return segments;
}

/// The stamp does not show that a file was changed in place, and recovery relies on these sizes.
bool ends_as_listed(io::disk& disk, std::span<const segment_info> segments) {
  constexpr std::size_t latest_segments = 16;
  return std::ranges::all_of(
      segments.last(std::min(segments.size(), latest_segments)), [&](const segment_info& each) {
        return disk.open(to_string(each.name), io::open_mode::existing)->size() == each.size;
      });
}

}  // namespace

void save_listing(io::disk& disk, const segment_set& segments,
                  const std::function<void()>& remove_claim) {
  bytes contents(listing_header_size);
  segment_id last{};
  for (const segment_info& each : segments.list()) {
    put_varint(contents, 2 * (number(each.name.id) - number(last)) +
                             (each.name.kind == segment_kind::data ? 1 : 0));
    put_varint(contents, each.size);
    last = each.name.id;
  }
  store_le(contents, listing_checksum_offset, checksum_of_listing(contents));
  std::unique_ptr<io::file> file;
  const bool had_room = unless_disk_full([&] {
    file = disk.open(saved_listing_name, io::open_mode::create_if_missing);
    file->truncate(0);
    file->write(0, contents);
  });
  if (!had_room) {
    disk.remove(saved_listing_name);
  }
  remove_claim();
  if (had_room) {
    store_le(contents, 0, disk.stamp_of_names());
    unless_disk_full([&] { file->write(0, byte_view{contents}.first(listing_checksum_offset)); });
    // The kernel's clock for files may tick only 100 times a second, and the next change must get
    // a later time.
    std::this_thread::sleep_for(std::chrono::milliseconds{20});
  }
}

std::optional<saved_listing> load_listing(io::disk& disk) {
  try {
    if (!disk.exists(saved_listing_name)) {
      return std::nullopt;
    }
    const auto file = disk.open(saved_listing_name, io::open_mode::existing);
    saved_listing found{stamp_in(*file)};
    if (found.stamp == 0 || found.stamp != disk.stamp_of_names()) {
      return std::nullopt;
    }
    bytes contents(file->size());
    file->read(0, contents);
    found.segments = parse_listing(contents);
    const bool is_sound = !found.segments.empty() && ends_as_listed(disk, found.segments);
    return is_sound ? std::optional{std::move(found)} : std::nullopt;
  } catch (const std::system_error&) {
    return std::nullopt;  // The directory itself says the same.
  }
}

bool take_listing(io::disk& disk, const std::optional<saved_listing>& loaded) {
  const std::string taken = std::string{saved_listing_name} + ".taken";
  // Of two that rename one file, one fails.
  if (!disk.exists(saved_listing_name) ||
      !unless_missing([&] { disk.rename(saved_listing_name, taken); })) {
    return false;
  }
  const bool is_the_same =
      loaded && stamp_in(*disk.open(taken, io::open_mode::existing)) == loaded->stamp;
  disk.remove(taken);
  return is_the_same;
}

}  // namespace pleat::fs
