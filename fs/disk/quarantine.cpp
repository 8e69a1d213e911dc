#include "disk/quarantine.hpp"

#include <system_error>
#include <vector>

#include "disk/zero_filling_file.hpp"

namespace pleat::fs {
namespace {

/// Bad sectors become zeros: they may be the very reason that the file is kept.
void copy_file(io::disk& disk, const std::string& from, const std::string& to, std::uint64_t size) {
  zero_filling_file source{disk.open(from, io::open_mode::existing)};
  const auto copy = disk.open(to, io::open_mode::create_if_missing);
  std::vector<std::uint8_t> buffer(1 << 20);
  std::uint64_t offset = 0;
  while (
      const std::size_t count = source.read(
          offset, std::span{buffer}.first(std::min<std::uint64_t>(buffer.size(), size - offset)))) {
    copy->write(offset, std::span{buffer}.first(count));
    offset += count;
  }
  copy->sync();
}

void copy_whole_or_not_at_all(io::disk& disk, const std::string& from, const std::string& to,
                              std::uint64_t size = UINT64_MAX) {
  try {
    copy_file(disk, from, to, size);
  } catch (const std::system_error&) {
    disk.remove(to);
    throw;
  }
}

std::string unused_kept_name(io::disk& disk, const std::string& name) {
  std::string kept = name + ".kept";
  for (int attempt = 2; disk.exists(kept); ++attempt) {
    kept = name + ".kept-" + std::to_string(attempt);
  }
  return kept;
}

}  // namespace

std::string set_aside(io::disk& disk, const std::string& name) {
  std::string kept = unused_kept_name(disk, name);
  disk.rename(name, kept);
  disk.sync();
  return kept;
}

std::string cut_short(io::disk& disk, const std::string& name, std::uint64_t size) {
  const std::string draft = "segment.new";
  disk.remove(draft);
  copy_whole_or_not_at_all(disk, name, draft, size);
  std::string kept = keep_original(disk, name);
  disk.rename(draft, name);
  disk.sync();
  return kept;
}

std::string keep_original(io::disk& disk, const std::string& name) {
  std::string kept = unused_kept_name(disk, name);
  try {
    disk.link(name, kept);
  } catch (const std::system_error&) {
    copy_whole_or_not_at_all(disk, name, kept);
  }
  disk.sync();
  return kept;
}

}  // namespace pleat::fs
