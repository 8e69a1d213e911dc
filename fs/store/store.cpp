#include "store/store.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <bit>

#include "base/clock.hpp"
#include "disk/overlay_disk.hpp"
#include "format/marker.hpp"

namespace pleat::fs {
namespace {

/// Reading 4 KiB of fresh data decodes this much, in about a millisecond.
constexpr std::uint32_t usual_fresh_block_size = 1 << 20;

/// A writer that is being replaced may be about to create a log segment and a data segment.
constexpr std::uint64_t segments_being_created = 2;

template <typename Size>
Size chosen_or(Size chosen, Size usual) {
  return chosen != 0 ? chosen : usual;
}

/// Listing fewer takes under 30 ms.
constexpr std::size_t usual_many_segments = 10'000;

recovered_index open_store(claimed_disk& disk, segment_set& segments,
                           const store_options& options) {
  recovered_index opened =
      recover(disk, segments, options.has_repaired_index ? last_writer::crashed : disk.previous(),
              options.log);
  if (!opened.rebuilt_because.empty()) {
    options.log(opened.rebuilt_because + "; it was rebuilt from the log");
  }
  if (!opened.rolled_back_to.empty()) {
    options.log(rollback_notice(opened) + "; what it has of later changes is in the .kept files");
  }
  const bool is_explained = disk.previous() == last_writer::crashed &&
                            opened.rebuilt_because.empty() && !options.has_repaired_index;
  if (!options.read_only && !is_explained && segments.has_listed_directory()) {
    set_strays_aside(segments, opened, options.log);
  }
  disk.confirm();
  discard_index_draft(disk);
  return opened;
}

}  // namespace

std::uint64_t segment_size_for(io::disk& disk) {
  return std::bit_floor(
      std::clamp<std::uint64_t>(disk.space().total_bytes / 64, 128 << 10, 32 << 20));
}

store::store(std::shared_ptr<io::disk> disk, store_options options)
    : store{std::move(disk), std::move(options), std::nullopt, {}} {}

store::store(std::shared_ptr<io::disk> disk, const store_uuid& uuid, recovered_index opened,
             store_options options)
    : store{std::move(disk), std::move(options), uuid, std::move(opened)} {}

store::store(std::shared_ptr<io::disk> disk, store_options options, std::optional<store_uuid> uuid,
             recovered_index opened)
    : options_{std::move(options)},
      listing_{options_.lists_directory ? std::nullopt : load_listing(*disk)},
      uuid_{uuid ? *uuid
                 : read_marker(*disk, listing_ ? std::optional{listing_->segments.back().name}
                                               : std::nullopt)},
      disk_{claim(std::move(disk))},
      segments_{*disk_, uuid_, chosen_or(options_.geometry.segment_size, segment_size_for(*disk_)),
                listing_ ? listing_->segments : std::span<const segment_info>{}},
      recovered_{opened.index ? std::move(opened) : open_store(*disk_, segments_, options_)},
      catalog_{std::move(recovered_.index), options_.log},
      reserve_{*disk_},
      buffer_{segments_, reserve_,
              chosen_or(options_.geometry.fresh_block_size, usual_fresh_block_size),
              options_.read_only ? 0 : options_.threads, options_.log},
      blocks_{segments_, buffer_, options_},
      journal_{catalog_, buffer_, segments_, reserve_, recovered_.position, recovered_.ends_closed},
      saver_{*disk_, catalog_, journal_, segments_, reserve_},
      ledger_{catalog_, segments_, !options_.settle_after},
      reclaimer_{*disk_, catalog_, journal_, saver_, buffer_, segments_, ledger_, reserve_} {
  listing_.reset();
  segments_.skip_to(catalog_.read().state().next_segment);
  if (disk_->previous() == last_writer::unknown) {
    segments_.skip_to(segment_id{number(segments_.next_id()) + segments_being_created});
  }
  if (recovered_.position.record == record_id{} && !recovered_.archive) {
    // A read-only store needs a root too. It goes no further than the overlay.
    create_root();
    saver_.save();
  }
  if (options_.read_only) {
    catalog_.forbid_edits();
    return;
  }
  remove_orphans();
  if (disk_->previous() != last_writer::closed) {
    skip_numbers_of_last_writer();
  }
}

std::shared_ptr<claimed_disk> store::claim(std::shared_ptr<io::disk> disk) {
  if (options_.read_only) {
    disk = std::make_shared<overlay_disk>(std::move(disk));
  }
  return std::make_shared<claimed_disk>(std::move(disk), [&](io::disk& files) {
    if (!take_listing(files, listing_)) {
      listing_.reset();
    }
    return listing_.has_value();
  });
}

void store::create_root() {
  const timestamp now = file_time_now();
  catalog_.write().add_inode({.id = root_inode,
                              .mode = S_IFDIR | 0755,
                              .uid = ::geteuid(),
                              .gid = ::getegid(),
                              .links = 2,
                              .parent = root_inode,
                              .atime = now,
                              .mtime = now,
                              .ctime = now});
}

/// An orphan has lost its last name while it was open. At opening and at closing, nothing is open.
void store::remove_orphans() {
  auto edit = catalog_.write();
  std::vector<inode_id> candidates = edit.index().orphans();
  std::ranges::copy(edit.dirty_inodes(), std::back_inserter(candidates));
  for (const inode_id id : candidates) {
    if (const auto row = edit.find_inode(id); row && row->links == 0) {
      delete_inode(edit, *row);
    }
  }
}

/// A crash frees the inode numbers that no record has named, but an NFS client may still hold one.
/// It must not come to mean another file.
void store::skip_numbers_of_last_writer() {
  constexpr std::uint64_t more_than_between_commits = 1 << 20;
  {
    auto edit = catalog_.write();
    state_row counters = edit.state();
    counters.next_number += more_than_between_commits;
    edit.put(counters);
  }
  unless_disk_full([&] { journal_.commit(); });
}

void store::close() {
  if (options_.read_only) {
    return;
  }
  catalog_.require_healthy();
  remove_orphans();
  // Should an earlier commit have found no room, reclaiming may make some; `finish` has the last
  // word.
  unless_disk_full([&] {
    if (reclaimer_.reclaim()) {
      reclaimer_.reclaim();  // A dead segment that was still open goes the second time.
    }
  });
  const bool ends_closed = journal_.finish();
  reclaimer_.shrink_index();
  saver_.flush();
  // Otherwise the claim stays, and tells the next writer that what it finds is the store's own.
  if (!ends_closed || reclaimer_.has_dead_segments()) {
    return;
  }
  const std::size_t many = chosen_or(options_.geometry.many_segments, usual_many_segments);
  if (segments_.list({}, many).size() == many) {
    save_listing(disk_->unclaimed(), segments_, [&] { disk_->release(); });
  } else {
    disk_->release();
  }
}

std::uint64_t store::stored_bytes() {
  std::uint64_t total = 0;
  for (const io::file_info& file : disk_->list()) {
    total += file.size;
  }
  return total;
}

}  // namespace pleat::fs
