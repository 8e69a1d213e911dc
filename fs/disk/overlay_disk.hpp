#pragma once

// A copy-on-write view of a disk, on which read-only stores are opened.

#include <map>
#include <mutex>

#include "disk.hpp"

namespace pleat::fs {

/// A disk that reads from another and keeps all changes in memory. On it, the ordinary code can
/// open a store on read-only media, even one that needs recovery, and leave no trace.
class overlay_disk final : public io::disk {
 public:
  /// With no `base`, it starts empty.
  explicit overlay_disk(std::shared_ptr<io::disk> base = nullptr) : base_{std::move(base)} {}

  std::unique_ptr<io::file> open(const std::string& name, io::open_mode mode) override;
  bool exists(const std::string& name) override;
  std::vector<io::file_info> list() override;
  void remove(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void link(const std::string& from, const std::string& to) override;
  void sync() override {}
  io::disk_space space() override;
  io::disk_view view() override { return base_ ? base_->view() : io::disk_view{}; }

 private:
  struct contents;
  class overlay_file;

  [[nodiscard]] bool has(const std::string& name);
  std::shared_ptr<contents> require(const std::string& name);

  std::shared_ptr<io::disk> base_;
  std::mutex mutex_;
  /// Those that have been used. Null for one that has been removed.
  std::map<std::string, std::shared_ptr<contents>> files_;
};

}  // namespace pleat::fs
