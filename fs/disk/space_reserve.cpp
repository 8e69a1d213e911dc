#include "disk/space_reserve.hpp"

#include <algorithm>

namespace pleat::fs {

bool space_reserve::admit(std::uint64_t new_bytes, std::uint64_t owed_bytes,
                          std::uint64_t headroom_bytes) {
  constexpr std::uint64_t step = 1 << 20;
  const std::scoped_lock lock{mutex_};
  if (new_bytes > credit_bytes_ || owed_bytes > held_bytes_) {
    const std::uint64_t usable = disk_.space().available_bytes + held_bytes_;
    if (usable < headroom_bytes + owed_bytes) {
      credit_bytes_ = 0;
      return false;
    }
    const std::uint64_t spare = std::min(usable - headroom_bytes - owed_bytes, step);
    if (owed_bytes > held_bytes_ && !resize_locked(owed_bytes + spare)) {
      return false;
    }
    credit_bytes_ = new_bytes + spare;
  }
  credit_bytes_ -= new_bytes;
  return true;
}

void space_reserve::resize(std::uint64_t size) {
  const std::scoped_lock lock{mutex_};
  credit_bytes_ = 0;
  resize_locked(size);
}

bool space_reserve::resize_locked(std::uint64_t size) {
  return unless_disk_full([&] {
    if (!file_) {
      file_ = disk_.open(file_name, io::open_mode::create_if_missing);
    }
    if (size < file_->size()) {
      file_->truncate(size);
      held_bytes_ = std::min(held_bytes_, size);
    }
    // A copy of the store may have this file with its size but without its room.
    if (size > held_bytes_) {
      file_->allocate(size);
      held_bytes_ = size;
    }
  });
}

}  // namespace pleat::fs
