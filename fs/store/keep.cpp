#include "store/keep.hpp"

#include <system_error>
#include <vector>

#include "store/forgiving_file.hpp"

namespace pleat::fs {
namespace {

/// Bad sectors become zeros: they may be the very reason that the file is kept.
void copy_file(io::disk& disk, const std::string& from, const std::string& to) {
  forgiving_file source{disk.open(from, io::open_mode::existing)};
  const auto copy = disk.open(to, io::open_mode::create_if_missing);
  std::vector<std::uint8_t> buffer(1 << 20);
  std::uint64_t offset = 0;
  while (const std::size_t count = source.read(offset, buffer)) {
    copy->write(offset, std::span{buffer}.first(count));
    offset += count;
  }
  copy->sync();
}

void copy_whole_or_not_at_all(io::disk& disk, const std::string& from, const std::string& to) {
  try {
    copy_file(disk, from, to);
  } catch (const std::system_error&) {
    disk.remove(to);
    throw;
  }
}

}  // namespace

std::string keep_original(io::disk& disk, const std::string& name) {
  std::string kept = name + ".kept";
  for (int attempt = 2; disk.exists(kept); ++attempt) {
    kept = name + ".kept-" + std::to_string(attempt);
  }
  try {
    disk.link(name, kept);
  } catch (const std::system_error&) {
    copy_whole_or_not_at_all(disk, name, kept);
  }
  disk.sync();
  return kept;
}

}  // namespace pleat::fs
