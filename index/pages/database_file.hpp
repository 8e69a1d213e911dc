#pragma once

// The index's main file, in which each page ends with a checksum.

#include "disk.hpp"
#include "pages/page_store.hpp"

namespace pleat::index {

/// SQLite would not notice a flipped bit in an extent, and a read would return another file's
/// bytes. So pages are verified here.
///
/// Thread-safe.
class database_file final : public page_store {
 public:
  explicit database_file(std::unique_ptr<io::file> file) : file_{std::move(file)} {}

  bool read(page_number number, page& out) override;
  void write(page_number number, const page& contents) override;
  void truncate(page_number count) override;
  page_number page_count() override;

  void sync() { file_->sync(); }

 private:
  const std::unique_ptr<io::file> file_;
};

}  // namespace pleat::index
