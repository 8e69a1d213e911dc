#pragma once

#include <algorithm>
#include <system_error>

#include "disk.hpp"

namespace pleat::fs {

/// A file whose unreadable pages read as zeros.
class forgiving_file final : public io::file {
 public:
  explicit forgiving_file(std::shared_ptr<io::file> base) : base_{std::move(base)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    constexpr std::size_t page_size = 4096;
    try {
      return base_->read(offset, out);
    } catch (const std::system_error&) {
      const std::size_t first_page = page_size - offset % page_size;
      if (out.size() <= first_page) {
        std::ranges::fill(out, 0);
        return out.size();
      }
    }
    std::size_t done = 0;
    for (std::size_t count = 1; done < out.size() && count > 0; done += count) {
      const std::size_t in_page = page_size - (offset + done) % page_size;
      count = read(offset + done, out.subspan(done, std::min(in_page, out.size() - done)));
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

 private:
  std::shared_ptr<io::file> base_;
};

}  // namespace pleat::fs
