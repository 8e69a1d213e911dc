#include "store/index_saver.hpp"

#include "store/recovery/recovery.hpp"

namespace pleat::fs {

index_saver::index_saver(io::disk& disk, catalog& metadata, journal& log, segment_set& segments,
                         space_reserve& reserve)
    : disk_{disk},
      catalog_{metadata},
      journal_{log},
      segments_{segments},
      reserve_{reserve},
      committed_{metadata.read().index().position()},
      checkpoint_segment_{metadata.read().state().checkpoint_segment},
      written_segment_{committed_.segment} {}

template <typename Write>
bool index_saver::write_files(Write write) {
  catalog_.require_healthy();
  return unless_disk_full(
      [&] { catalog_.fail_unless_shortage([&] { reserve_.with_room([&] { write(*files_); }); }); });
}

void index_saver::save_locked() {
  segment_id checkpoint_segment{};
  journal_.at_commit([&](const log_position& position) {
    auto control = catalog_.take_control();
    files_ = &control.writable_index().files();
    if (position != committed_) {
      catalog_.fail_unless_shortage([&] { control.writable_index().commit(position); });
      committed_ = position;
    }
    control.mark_saved();
    checkpoint_segment = control.state().checkpoint_segment;
  });
  // Only now is the last record durable.
  checkpoint_segment_ = checkpoint_segment;
  if (write_files([](auto& files) { files.write_out(); })) {
    written_segment_ = committed_.segment;
  }
}

void index_saver::save() {
  const std::scoped_lock lock{mutex_};
  save_locked();
}

void index_saver::save_if_due() {
  if (catalog_.is_save_due()) {
    unless_disk_full([&] { save(); });
  }
}

bool index_saver::flush_locked() {
  save_locked();
  return write_files([](auto& files) { files.flush(); });
}

void index_saver::flush() {
  const std::scoped_lock lock{mutex_};
  flush_locked();
}

void index_saver::sync() {
  const std::scoped_lock lock{mutex_};
  if (files_ != nullptr) {
    write_files([](auto& files) { files.sync(); });
  }
}

segment_id index_saver::first_needed_log() {
  const std::scoped_lock lock{mutex_};
  return std::min(
      {checkpoint_segment_, written_segment_, held_segment_.value_or(written_segment_)});
}

index_saver::snapshot::snapshot(index_saver& owner, const std::stop_token& stop)
    : owner_{owner}, only_one_{owner.snapshot_mutex_} {
  const std::scoped_lock lock{owner_.mutex_};
  is_flushed_ = owner_.flush_locked();
  index_ = std::make_unique<index::database>(owner_.files_->snapshot(), stop);
  owner_.held_segment_ = owner_.checkpoint_segment_;
}

index_saver::snapshot::~snapshot() {
  index_.reset();
  const std::scoped_lock lock{owner_.mutex_};
  owner_.held_segment_.reset();
}

void index_saver::vacuum(const std::stop_token& stop) {
  snapshot source{*this, stop};
  if (!source.is_flushed_) {
    return;
  }
  discard_index_draft(disk_);
  try {
    source.index_->vacuum_into(disk_.open(index_draft_name, io::open_mode::create_new));
    auto copy = std::make_unique<index::database>(disk_, index_draft_name, segments_.uuid(),
                                                  io::open_mode::existing);
    // Each turn has less to do, so that edits hardly wait for the last.
    constexpr int turns = 3;
    for (int turn = 0; turn < turns; ++turn) {
      catch_up(*copy, journal_.position());
    }
    switch_to(std::move(copy), source);
  } catch (const std::exception& failure) {
    if (catalog_.is_writable()) {
      discard_index_draft(disk_);
    }
    if (!is_disk_full(failure) && !stop.stop_requested()) {
      throw;
    }
  }
}

void index_saver::catch_up(index::database& copy, const log_position& end) {
  const log_position start = copy.position();
  if (start == end) {
    return;
  }
  const auto records = find_records(segments_, start, end);
  if (records.empty() || position_after(records.back()) != end ||
      find_break(records, successor(start.record), start.checksum)) {
    throw error{"the log cannot be read back"};
  }
  replay(segments_, records, copy, replay_commits::no);
  copy.commit(end);
}

void index_saver::switch_to(std::unique_ptr<index::database> copy, snapshot& source) {
  const std::scoped_lock lock{mutex_};
  const segment_id copied_segment = source.index().position().segment;
  // Until the old index is closed, nothing more is written to it.
  source.index_.reset();
  bool has_switched = false;
  try {
    journal_.at_commit([&](const log_position& position) {
      catch_up(*copy, position);
      files_ = &copy->files();
      committed_ = position;
      catalog_.take_control().swap_index(copy);
      has_switched = true;
    });
    copy.reset();
    written_segment_ = copied_segment;
    files_->replace(index_name);
  } catch (const std::exception& failure) {
    if (has_switched) {
      catalog_.fail(failure.what());
      throw error{failure.what()};
    }
    throw;
  }
  flush_locked();
}

}  // namespace pleat::fs
