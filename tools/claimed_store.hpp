#pragma once

#include <filesystem>

#include "store_access.hpp"

namespace pleat::tool {

/// A locked store, made where the path is missing or an empty directory. One that it had to make is
/// taken away again unless `keep` is called.
class claimed_store {
 public:
  claimed_store(std::filesystem::path location, bool read_only);
  ~claimed_store();
  claimed_store(const claimed_store&) = delete;
  claimed_store& operator=(const claimed_store&) = delete;

  [[nodiscard]] std::unique_ptr<fs::volume> open(const fs::volume_options& options);
  void keep() { is_new_ = false; }

 private:
  void sync_parent() const;

  std::filesystem::path path_;
  std::shared_ptr<fs::posix_disk> disk_;
  std::filesystem::perms old_permissions_ = std::filesystem::perms::owner_all;
  bool made_directory_ = false;
  bool is_new_ = false;
};

}  // namespace pleat::tool
