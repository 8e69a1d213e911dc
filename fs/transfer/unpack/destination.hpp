#pragma once

// Creates the real files and directories that are being unpacked.

#include <filesystem>
#include <mutex>

#include "transfer/directory_cursor.hpp"
#include "transfer/options.hpp"
#include "transfer/unpack/selection.hpp"
#include "volume/stats.hpp"

namespace pleat::fs {

/// Makes the chosen part of a manifest in a real directory, and touches nothing outside it: every
/// call is on one name in a directory that was reached without following a link.
///
/// Directories stay private until the end. Everything else is made under a temporary name, and gets
/// its own only when it is whole. A name that fails is a problem; a full disk throws.
class destination {
 public:
  /// Makes the directory at `path` if need be, and those of the manifest.
  destination(const std::filesystem::path& path, const manifest& tree, selection& chosen,
              const transfer_options& options);
  /// Removes the files that are not whole.
  ~destination();

  // Any number of threads may call these three at once.

  /// Whether a file's data is of any use here.
  [[nodiscard]] bool wants(node_id file) const { return first_names_[number(file)] != root_node; }
  /// Writes the bytes of a block to the files that want them.
  void write(byte_view data, std::span<const placement> placements);
  /// Gives up on the files that wanted a block.
  void lose(std::span<const placement> placements, std::string_view cause);

  [[nodiscard]] std::uint64_t wanted_bytes() const;

  /// Makes what has no data, names the files that have not had all of theirs, and gives the
  /// directories their attributes. Returns the counts of what it has made.
  volume_stats finish();

 private:
  /// How far a name has come. `merged` is a directory that was there already.
  enum class stage : std::uint8_t { skipped, wanted, failed, made, merged };

  /// A file whose data comes from several blocks.
  struct partial_file {
    file_identity identity;
    std::uint64_t written_bytes = 0;
  };

  void plan(selection& chosen);
  [[nodiscard]] stage make_directory(node_id id);
  [[nodiscard]] stage claim_name(node_id id, bool is_in_new_directory);

  [[nodiscard]] std::string temporary_name(node_id id) const;
  [[nodiscard]] unique_fd create_file(int directory, node_id id) const;
  /// Makes it or opens it again. Empty if it has been given up on.
  [[nodiscard]] unique_fd open_partial_file(int directory, node_id id);
  void write_file(directory_cursor& cursor, byte_view data, std::span<const placement> parts);
  void complete_file(int directory, node_id file, const unique_fd& opened);
  void make_without_data(node_id inode);
  void make_link(directory_cursor& second_cursor, node_id id);
  void take_name(int directory, node_id id) const;
  void make_remaining_names();
  void restore_directory(node_id id);

  template <typename Action>
  void attempt(node_id id, Action action);
  void report(node_id id, std::span<const std::string> causes);
  void remove_temporary(node_id id) noexcept;

  const manifest& tree_;
  const transfer_options& options_;
  const std::string temporary_prefix_;
  unique_fd root_;
  directory_cursor cursor_;  ///< For the caller's thread.
  /// For each inode, the first of its names that is wanted, or the root for none.
  std::vector<node_id> first_names_;
  std::vector<node_id> asked_for_;  ///< By their own paths.

  std::mutex mutex_;
  std::vector<stage> stages_;                                ///< By name.
  std::unordered_map<node_id, partial_file> partial_files_;  ///< By name.
};

}  // namespace pleat::fs
