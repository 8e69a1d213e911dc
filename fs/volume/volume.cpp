#include "volume/volume.hpp"

#include <unistd.h>

#include <bit>

#include "store/marker.hpp"
#include "store/overlay_disk.hpp"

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

std::shared_ptr<claimed_disk> claim(std::shared_ptr<io::disk> disk, bool read_only) {
  return std::make_shared<claimed_disk>(read_only ? std::make_shared<overlay_disk>(std::move(disk))
                                                  : std::move(disk));
}

recovered_index open_store(claimed_disk& disk, segment_set& segments,
                           const volume_options& options) {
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
  if (!options.read_only && !is_explained) {
    set_strays_aside(segments, opened, options.log);
  }
  disk.confirm();
  return opened;
}

}  // namespace

std::uint64_t segment_size_for(io::disk& disk) {
  return std::bit_floor(
      std::clamp<std::uint64_t>(disk.space().total_bytes / 64, 128 << 10, 32 << 20));
}

volume::volume(std::shared_ptr<io::disk> disk, volume_options options)
    : volume{std::move(disk), std::move(options), std::nullopt, {}} {}

volume::volume(std::shared_ptr<io::disk> disk, const store_uuid& uuid, recovered_index opened,
               volume_options options)
    : volume{std::move(disk), std::move(options), uuid, std::move(opened)} {}

volume::volume(std::shared_ptr<io::disk> disk, volume_options options,
               std::optional<store_uuid> uuid, recovered_index opened)
    : options_{std::move(options)},
      uuid_{uuid ? *uuid : read_marker(*disk)},
      disk_{claim(std::move(disk), options_.read_only)},
      segments_{*disk_, uuid_, chosen_or(options_.geometry.segment_size, segment_size_for(*disk_))},
      recovered_{opened.index ? std::move(opened) : open_store(*disk_, segments_, options_)},
      background_{options_},
      catalog_{std::move(recovered_.index), options_.log,
               [this](bool urgent) { background_.notice_change(urgent); }},
      reserve_{*disk_},
      buffer_{segments_, reserve_,
              chosen_or(options_.geometry.fresh_block_size, usual_fresh_block_size),
              options_.read_only ? 0 : options_.threads, options_.log},
      blocks_{segments_, buffer_, options_},
      journal_{catalog_, buffer_, segments_, reserve_, recovered_.position, recovered_.ends_closed},
      reclaimer_{*disk_, catalog_, journal_, buffer_, segments_, reserve_},
      heat_{options_.settle_after.value_or(options_.commit_interval), options_.now},
      settler_{catalog_, segments_, blocks_, reclaimer_, heat_, options_},
      tree_{catalog_, reclaimer_},
      attributes_{catalog_, reclaimer_},
      data_{catalog_, buffer_, blocks_, reclaimer_, heat_, recovered_.incomplete_files} {
  segments_.skip_to(catalog_.read().state().next_segment);
  if (disk_->previous() == last_writer::unknown) {
    segments_.skip_to(segment_id{number(segments_.next_id()) + segments_being_created});
  }
  if (recovered_.position.record == record_id{} && !recovered_.archive) {
    // A read-only volume needs a root too. It goes no further than the overlay.
    tree_.create_root(::geteuid(), ::getegid());
    journal_.save_index();
  }
  if (options_.read_only) {
    catalog_.forbid_edits();
    return;
  }
  tree_.remove_orphans();
  if (disk_->previous() != last_writer::closed) {
    skip_numbers_of_last_writer();
  }
  if (options_.background) {
    background_.start(catalog_, reclaimer_, settler_);
  }
}

/// A crash frees the inode numbers that no record has named, but an NFS client may still hold one.
/// It must not come to mean another file.
void volume::skip_numbers_of_last_writer() {
  constexpr std::uint64_t more_than_between_commits = 1 << 20;
  {
    auto edit = catalog_.write();
    state_row counters = edit.state();
    counters.next_number += more_than_between_commits;
    edit.put(counters);
  }
  unless_disk_full([&] { journal_.commit(); });
}

volume::~volume() {
  background_.stop();
}

void volume::close() {
  background_.stop();
  if (options_.read_only) {
    return;
  }
  catalog_.require_healthy();
  tree_.remove_orphans();
  // Should an earlier commit have found no room, tidying may make some; `finish` has the last word.
  unless_disk_full([&] {
    if (reclaimer_.tidy()) {
      reclaimer_.tidy();  // A dead segment that was still open goes the second time.
    }
  });
  const bool ends_closed = journal_.finish();
  reclaimer_.rest();
  // Otherwise the claim stays, and tells the next writer that what it finds is the store's own.
  if (ends_closed && !reclaimer_.has_dead_segments()) {
    disk_->release();
  }
}

void volume::sync() {
  journal_.commit();
}

void volume::settle(const std::stop_token& stop) {
  reclaimer_.tidy();
  const block_id limit = catalog_.read().state().next_block;
  static_cast<void>(settler_.settle(limit, stop));
  reclaimer_.tidy();
  reclaimer_.rest();
}

void volume::compact(std::optional<level> effort, const std::stop_token& stop,
                     const progress_sink& progress) {
  catalog_.require_healthy();
  if (options_.read_only) {
    throw refusal{std::errc::read_only_file_system};
  }
  settler_.compact(effort, stop, progress);
}

volume_stats volume::stats(inode_id start) {
  if (catalog_.is_writable()) {
    unless_disk_full([&] { journal_.commit(); });  // So that buffered data has its blocks.
  }
  volume_stats result = gather_stats(catalog_, start);
  if (start == root_inode) {
    result.stored_bytes = stored_bytes();
  }
  return result;
}

std::uint64_t volume::stored_bytes() {
  std::uint64_t total = 0;
  for (const io::file_info& file : disk_->list()) {
    total += file.size;
  }
  return total;
}

volume_space volume::space() {
  volume_space result{.available_bytes = reclaimer_.available_bytes()};
  for (const segment_info& segment : segments_.list()) {
    result.used_bytes += segment.size;
  }
  const auto view = catalog_.read();
  result.used_bytes += view.index().size().total_bytes;
  result.inodes = view.state().inode_count;
  return result;
}

volume::internals volume::parts() {
  return {options_, uuid_, segments_, catalog_, journal_, reclaimer_, settler_, recovered_};
}

}  // namespace pleat::fs
