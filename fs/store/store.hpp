#pragma once

// An open store: durable rows and blocks, with no notion of paths or open files. This is the top of
// the store layer. A volume serves files from it; settling, checking and repair work on it
// directly.

#include "store/reading/block_reader.hpp"
#include "store/reclaimer.hpp"
#include "store/recovery/recovery.hpp"
#include "store/recovery/saved_listing.hpp"

namespace pleat::fs {

/// Owns the parts of a store and wires them together. Each part says what it allows from several
/// threads. Destroying it without `close` leaves the store as a crash would.
class store {
 public:
  /// Opens the store on `disk`, recovering from a crash if need be. The caller must hold the
  /// directory's lock.
  store(std::shared_ptr<io::disk> disk, store_options options);
  /// Opens, read-only, segments whose index has been made already, as an archive's is.
  store(std::shared_ptr<io::disk> disk, const store_uuid& uuid, recovered_index opened,
        store_options options);

  /// Makes everything durable. Nothing may be called meanwhile or afterwards.
  void close();

  [[nodiscard]] const store_options& options() const { return options_; }
  /// What opening found. Its index has gone to the catalog.
  [[nodiscard]] const recovered_index& recovered() const { return recovered_; }
  [[nodiscard]] segment_set& segments() { return segments_; }
  [[nodiscard]] catalog& metadata() { return catalog_; }
  [[nodiscard]] write_buffer& buffer() { return buffer_; }
  [[nodiscard]] block_reader& blocks() { return blocks_; }
  [[nodiscard]] journal& log() { return journal_; }
  [[nodiscard]] index_saver& saver() { return saver_; }
  [[nodiscard]] segment_ledger& ledger() { return ledger_; }
  [[nodiscard]] reclaimer& space() { return reclaimer_; }

  /// The sum of the sizes of the store's files.
  [[nodiscard]] std::uint64_t stored_bytes();

 private:
  store(std::shared_ptr<io::disk> disk, store_options options, std::optional<store_uuid> uuid,
        recovered_index opened);
  [[nodiscard]] std::shared_ptr<claimed_disk> claim(std::shared_ptr<io::disk> disk);
  void create_root();
  void remove_orphans();
  void skip_numbers_of_last_writer();

  const store_options options_;
  /// Only while opening.
  std::optional<saved_listing> listing_;
  /// It is read first, so that a directory that is no store is not touched even by a claim.
  const store_uuid uuid_;
  const std::shared_ptr<claimed_disk> disk_;
  segment_set segments_;
  recovered_index recovered_;
  catalog catalog_;
  space_reserve reserve_;
  write_buffer buffer_;
  block_reader blocks_;
  journal journal_;
  index_saver saver_;
  segment_ledger ledger_;
  reclaimer reclaimer_;
};

/// How large the segments on a disk are: small enough that a few of them are little of it.
[[nodiscard]] std::uint64_t segment_size_for(io::disk& disk);

}  // namespace pleat::fs
