#include "volume/volume.hpp"

namespace pleat::fs {

volume::volume(std::shared_ptr<io::disk> disk, store_options options)
    : volume{std::make_unique<store>(std::move(disk), std::move(options))} {}

volume::volume(std::unique_ptr<store> opened)
    : store_{std::move(opened)},
      heat_{options().settle_after.value_or(options().commit_interval), options().now},
      access_{chosen_window_size(options()),
              options().settle_after.value_or(options().commit_interval), options().cold_after,
              options().now},
      settler_{*store_, heat_, access_},
      tree_{store_->metadata(), store_->space()},
      attributes_{store_->metadata(), store_->space()},
      data_{*store_, heat_, access_},
      background_{*store_, settler_} {
  if (options().background && !options().read_only) {
    access_.on_random([this] { background_.wake_settler(); });
    background_.start();
  }
}

void volume::close() {
  background_.stop();
  store_->close();
}

void volume::sync() {
  store_->log().commit();
}

void volume::settle(const std::stop_token& stop) {
  store_->space().reclaim();
  const block_id limit = store_->metadata().read().state().next_block;
  static_cast<void>(settler_.settle(limit, stop));
  store_->space().reclaim();
  store_->space().shrink_index();
  store_->saver().flush();
}

void volume::compact(std::optional<level> effort, const std::stop_token& stop,
                     const progress_sink& progress) {
  store_->metadata().require_healthy();
  if (is_read_only()) {
    throw refusal{std::errc::read_only_file_system};
  }
  settler_.compact(effort, stop, progress);
}

volume_stats volume::stats(inode_id start) {
  if (store_->metadata().is_writable()) {
    unless_disk_full([&] { sync(); });  // So that buffered data has its blocks.
  }
  volume_stats result = gather_stats(store_->metadata(), start);
  if (start == root_inode) {
    result.stored_bytes = stored_bytes();
  }
  return result;
}

volume_space volume::space() {
  volume_space result{.used_bytes = store_->segments().total_bytes(),
                      .available_bytes = store_->space().available_bytes()};
  const auto view = store_->metadata().read();
  result.used_bytes += view.index().size().total_bytes;
  result.inodes = view.state().inode_count;
  return result;
}

}  // namespace pleat::fs
