#pragma once

#include <sqlite3.h>

#include <exception>
#include <string>

#include "pages/page_store.hpp"

namespace pleat::index {

/// Shows a `page_store` to one SQLite connection as a database file. The connection must keep no
/// journal: the store makes commits atomic. There is no locking either, since the store's own lock
/// keeps other processes out.
class vfs {
 public:
  /// The names by which SQLite can open a database.
  static constexpr const char* main_name = "main";
  static constexpr const char* copy_name = "copy";

  struct databases {
    page_store& main;
    page_store* copy = nullptr;
    /// SQLite's codes cannot say why a write failed.
    std::exception_ptr last_failure;
  };

  explicit vfs(page_store& pages);
  ~vfs();
  vfs(const vfs&) = delete;
  vfs& operator=(const vfs&) = delete;

  [[nodiscard]] const char* name() const { return name_.c_str(); }
  [[nodiscard]] databases& files() { return databases_; }

 private:
  databases databases_;
  std::string name_;
  sqlite3_vfs methods_{};
};

}  // namespace pleat::index
