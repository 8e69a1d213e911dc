#pragma once

// Archives in memory, honest and forged, and a directory to make and unpack them in.

#include <filesystem>

#include "format/archive_record.hpp"
#include "transfer/unpack/unpack.hpp"

namespace pleat::testing {

/// A new directory under the system's temporary one, removed with all that it holds.
class scratch_directory {
 public:
  scratch_directory();
  ~scratch_directory();
  scratch_directory(const scratch_directory&) = delete;
  scratch_directory& operator=(const scratch_directory&) = delete;

  [[nodiscard]] std::filesystem::path operator/(const std::string& name) const {
    return path_ / name;
  }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

[[nodiscard]] std::shared_ptr<io::file> file_holding(byte_view data);

/// Writes whatever records it is given, with all their checksums right.
class forged_archive {
 public:
  forged_archive();

  /// After a data record come those of its blocks that are small and of the size of raw ones.
  forged_archive& add(fs::record_role role, const std::vector<change>& rows);
  /// The same for changes that are encoded already, or are no changes at all.
  forged_archive& add_batch(fs::record_role role, byte_view batch);
  /// Leaves out a record's number, as damage would.
  forged_archive& lose_record();

  [[nodiscard]] const bytes& data() const { return data_; }

 private:
  void add_record(byte_view record);
  void add_blocks(const std::vector<change>& rows);
  void add_frame(fs::frame_kind kind, std::uint64_t id, byte_view payload);

  bytes data_;
  record_id next_{1};
  std::uint64_t previous_checksum_ = 0;
};

/// The row of a block that `forged_archive` will fill with 'x'.
[[nodiscard]] block_row raw_block_row(std::uint64_t id, std::uint32_t size);

struct unpack_outcome {
  std::map<std::string, std::string> problems;  ///< By path.
  std::vector<std::string> faults;
};

/// Reads the archive as a pipe would give it, and throws if the reader ever goes back.
unpack_outcome unpack_from_memory(byte_view archive, const std::filesystem::path& destination,
                                  unsigned threads = 0);

}  // namespace pleat::testing
