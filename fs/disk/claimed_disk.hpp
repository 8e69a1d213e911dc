#pragma once

// Keeping a store to one writer where `flock` is local to each client, as on NFS and sshfs.
//
// A writer makes an empty file whose name says who it is: its claim. It refuses to start beside a
// claim whose writer is known to be running. Any other claim it renames, since a crash must need no
// unlocking. Should that writer be alive after all, it finds its claim gone before it reports
// anything as durable or removes anything, and stops.

#include <atomic>
#include <functional>

#include "disk.hpp"

namespace pleat::fs {

/// What the claims in a store say of its previous writer.
enum class last_writer {
  closed,   ///< There are none: it closed the store, or it was pleat 0.1.
  crashed,  ///< It used this very directory, and is certainly gone.
  unknown,  ///< This is a copy of its directory, or it may still be running on another machine.
};

[[nodiscard]] bool is_claim_name(std::string_view name);

/// A disk that fails every change once another writer has taken the store over.
class claimed_disk final : public io::disk {
 public:
  /// Throws EBUSY if another writer is running. The caller must hold the directory's `flock`.
  /// `is_alone` is asked once the claim is made. If it can prove that, the directory is not listed.
  explicit claimed_disk(std::shared_ptr<io::disk> base,
                        const std::function<bool(io::disk&)>& is_alone);
  /// Before `confirm`, puts the claims back as they were. After it, leaves this one as a crash
  /// would.
  ~claimed_disk() override;
  claimed_disk(const claimed_disk&) = delete;
  claimed_disk& operator=(const claimed_disk&) = delete;

  [[nodiscard]] last_writer previous() const { return previous_; }
  /// The store has been recovered, so the earlier claims have nothing more to tell.
  void confirm();
  /// The store is closed, and holds nothing that only a crash would explain.
  void release();
  /// For what is done after that.
  [[nodiscard]] io::disk& unclaimed() { return *base_; }

  std::unique_ptr<io::file> open(const std::string& name, io::open_mode mode) override;
  bool exists(const std::string& name) override { return base_->exists(name); }
  std::vector<io::file_info> list() override { return base_->list(); }
  void remove(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void link(const std::string& from, const std::string& to) override;
  void sync() override { base_->sync(); }
  io::disk_space space() override { return base_->space(); }
  io::disk_view view() override { return base_->view(); }

 private:
  class claimed_file;

  void create_claim();
  void end_other_claims();
  void undo() noexcept;
  /// Throws EIO if the claim has gone.
  void require_claim();

  const std::shared_ptr<io::disk> base_;
  std::string name_;
  std::unique_ptr<io::file> claim_;
  /// The names that the other claims had when they were found.
  std::vector<std::string> ended_;
  last_writer previous_ = last_writer::closed;
  bool is_confirmed_ = false;
  std::atomic<bool> is_lost_ = false;
};

}  // namespace pleat::fs
