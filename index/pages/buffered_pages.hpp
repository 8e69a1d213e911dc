#pragma once

// Keeps SQLite away from the disk: it writes to memory, and another thread writes that out.

#include <atomic>
#include <mutex>

#include "pages/database_file.hpp"
#include "pages/write_ahead_log.hpp"

namespace pleat::index {

/// The pages of an index. A changed page goes through four places, and is read from the first that
/// has it:
///
///   uncommitted --commit--> committed --write_out--> write-ahead log --flush--> database file
///   (in memory)             (in memory)
///
/// SQLite's own write-ahead log would do the last two steps inside a statement, with syncs, while
/// every request waits. The files are the same as it would write.
///
/// The calls of `page_store` and `commit` belong to the connection, and go one at a time. The rest,
/// and `commit` again, also go one at a time, while the connection is in use.
class buffered_pages final : public page_store {
 public:
  buffered_pages(io::disk& disk, std::string name, io::open_mode mode);

  [[nodiscard]] static std::string wal_name(const std::string& name) { return name + "-wal"; }

  bool read(page_number number, page& out) override;
  void write(page_number number, const page& contents) override;
  void truncate(page_number count) override;
  page_number page_count() override { return page_count_; }

  /// What has been written so far is a complete transaction.
  void commit() noexcept;
  [[nodiscard]] std::uint64_t uncommitted_bytes() const { return uncommitted_.size() * page_size; }

  /// Appends what is committed to the log, and flushes a log that has grown large. After a failure
  /// other than in a sync, it can be called again.
  void write_out();
  /// Makes what has been written out durable.
  void sync() { log_.sync(); }
  /// Writes out, and moves the log into the database file, unless a snapshot is using them.
  void flush();

  /// The pages as of the last commit, read-only. It must not outlive this.
  [[nodiscard]] std::unique_ptr<page_store> snapshot();

  /// Takes the place of the index `name`, which must be closed, and whose database file must be
  /// whole without its log. This one must not have written anything yet.
  void replace(const std::string& name);

 private:
  class frozen_pages;

  struct committed_state {
    pages_in_memory in_memory;
    logged_pages logged;
    page_number page_count = 0;
  };

  [[nodiscard]] bool read_committed(const committed_state& state, page_number number, page& out);
  void append_to_log();

  io::disk& disk_;
  std::string name_;
  database_file file_;
  write_ahead_log log_;
  std::atomic<int> snapshots_ = 0;

  pages_in_memory uncommitted_;
  page_number page_count_ = 0;

  /// Held by the connection while it reads, and by the other side only to swap the maps.
  std::mutex mutex_;
  committed_state committed_;
};

}  // namespace pleat::index
