#pragma once

// Reads a file past its bad sectors, for recovery and repair. Checksums then reject just the parts
// that were unreadable.

#include <algorithm>
#include <system_error>

#include "disk.hpp"

namespace pleat::fs {

/// A file whose unreadable sectors read as zeros.
class zero_filling_file final : public io::file {
 public:
  explicit zero_filling_file(std::shared_ptr<io::file> base) : base_{std::move(base)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    constexpr std::size_t sector_size = 4096;
    try {
      return base_->read(offset, out);
    } catch (const std::system_error&) {
      const std::uint64_t end = size();  // Reads past it may fail too, and must not go on for ever.
      out = out.first(std::min<std::uint64_t>(out.size(), end - std::min(offset, end)));
      const std::size_t first_sector = sector_size - offset % sector_size;
      if (out.size() <= first_sector) {
        std::ranges::fill(out, 0);
        return out.size();
      }
    }
    std::size_t done = 0;
    for (std::size_t count = 1; done < out.size() && count > 0; done += count) {
      const std::size_t in_sector = sector_size - (offset + done) % sector_size;
      count = read(offset + done, out.subspan(done, std::min(in_sector, out.size() - done)));
    }
    return done;
  }

  void write(std::uint64_t offset, std::span<const std::uint8_t> data) override {
    base_->write(offset, data);
  }
  void truncate(std::uint64_t size) override { base_->truncate(size); }
  void allocate(std::uint64_t size) override { base_->allocate(size); }
  void sync() override { base_->sync(); }
  std::uint64_t size() override { return base_->size(); }
  void drop_cache() override { base_->drop_cache(); }

 private:
  std::shared_ptr<io::file> base_;
};

}  // namespace pleat::fs
