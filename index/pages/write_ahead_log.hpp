#pragma once

// Reads and writes a write-ahead log in SQLite's format (https://sqlite.org/fileformat2.html).

#include <map>
#include <optional>

#include "disk.hpp"
#include "pages/page_store.hpp"

namespace pleat::index {

using pages_in_memory = std::map<page_number, std::shared_ptr<const page>>;

/// Where the latest copy of a page is in the log. SQLite's checksums form a chain, so one page
/// alone is verified by this hash.
struct logged_page {
  std::uint64_t offset;
  std::uint64_t hash;
};
using logged_pages = std::map<page_number, logged_page>;

/// `read` may be called at any time, for a page that the log has. Other calls go one at a time.
class write_ahead_log {
 public:
  struct transactions {
    logged_pages pages;
    page_number page_count;  ///< Of the database, after the last transaction.
  };

  /// The file is created by the first `append`.
  write_ahead_log(io::disk& disk, std::string name) : disk_{disk}, name_{std::move(name)} {}

  /// Finds the complete transactions, if there are any. Call it first.
  [[nodiscard]] std::optional<transactions> recover();
  [[nodiscard]] bool read(const logged_page& where, page& out) const;

  /// Appends one transaction, which must not be empty, and does not sync it. Returns `known` with
  /// the new places. After a failure, the next call writes over what this one left.
  [[nodiscard]] logged_pages append(const pages_in_memory& pages, page_number page_count,
                                    logged_pages known);
  void sync();
  /// Empties the log. The database must have all its pages, durably.
  void clear();
  /// For a log that has no file yet.
  void set_name(std::string name) { name_ = std::move(name); }

  [[nodiscard]] std::uint64_t size() const { return end_; }

 private:
  using checksum = std::array<std::uint32_t, 2>;

  void start();
  [[nodiscard]] checksum extend(checksum sum, std::span<const std::uint8_t> data) const;

  io::disk& disk_;
  std::string name_;
  std::unique_ptr<io::file> file_;
  bool name_is_durable_ = false;
  bool sums_big_endian_words_ = false;
  std::array<std::uint8_t, 8> salt_{};
  /// Where the last transaction ends, and the checksum there. Zero if there is no header.
  std::uint64_t end_ = 0;
  checksum last_sum_{};
};

}  // namespace pleat::index
