#include "store/keep.hpp"

#include <system_error>
#include <vector>

namespace pleat::fs {
namespace {

void copy_file(io::disk& disk, const std::string& from, const std::string& to) {
  const auto source = disk.open(from, io::open_mode::existing);
  const auto copy = disk.open(to, io::open_mode::create_if_missing);
  std::vector<std::uint8_t> buffer(1 << 20);
  std::uint64_t offset = 0;
  while (const std::size_t count = source->read(offset, buffer)) {
    copy->write(offset, std::span{buffer}.first(count));
    offset += count;
  }
  copy->sync();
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
    copy_file(disk, name, kept);
  }
  disk.sync();
  return kept;
}

}  // namespace pleat::fs
