#include "pages/buffered_pages.hpp"

#include "failure.hpp"

namespace pleat::index {

class buffered_pages::frozen_pages final : public page_store {
 public:
  explicit frozen_pages(buffered_pages& owner) : owner_{owner}, state_{owner.committed_} {
    ++owner_.snapshots_;
  }
  ~frozen_pages() override { --owner_.snapshots_; }

  bool read(page_number number, page& out) override {
    return owner_.read_committed(state_, number, out);
  }
  void write(page_number /*number*/, const page& /*contents*/) override { refuse(); }
  void truncate(page_number /*count*/) override { refuse(); }
  page_number page_count() override { return state_.page_count; }

 private:
  static void refuse() { throw failure{fault::io, "index: a snapshot cannot be changed"}; }

  buffered_pages& owner_;
  const committed_state state_;
};

buffered_pages::buffered_pages(io::disk& disk, std::string name, io::open_mode mode)
    : disk_{disk},
      name_{std::move(name)},
      file_{disk.open(name_, mode)},
      log_{disk, wal_name(name_)} {
  if (auto found = log_.recover()) {
    committed_ = {.logged = std::move(found->pages), .page_count = found->page_count};
  } else {
    committed_.page_count = file_.page_count();
  }
  page_count_ = committed_.page_count;
}

bool buffered_pages::read_committed(const committed_state& state, page_number number, page& out) {
  if (const auto found = state.in_memory.find(number); found != state.in_memory.end()) {
    out = *found->second;
    return true;
  }
  const auto found = state.logged.find(number);
  return found != state.logged.end() ? log_.read(found->second, out) : file_.read(number, out);
}

bool buffered_pages::read(page_number number, page& out) {
  if (const auto found = uncommitted_.find(number); found != uncommitted_.end()) {
    out = *found->second;
    return true;
  }
  const std::scoped_lock lock{mutex_};
  return read_committed(committed_, number, out);
}

void buffered_pages::write(page_number number, const page& contents) {
  // SQLite may never write a page that it has freed again, and yet read it. It needs a checksum.
  static const auto blank = std::make_shared<const page>();
  for (; page_count_ + 1 < number; ++page_count_) {
    uncommitted_[page_count_ + 1] = blank;
  }
  uncommitted_.insert_or_assign(number, std::make_shared<const page>(contents));
  page_count_ = std::max(page_count_, number);
}

void buffered_pages::truncate(page_number count) {
  page_count_ = std::min(page_count_, count);
}

void buffered_pages::commit() noexcept {
  uncommitted_.merge(committed_.in_memory);  // Those that a full disk has kept there.
  committed_.in_memory.swap(uncommitted_);
  uncommitted_.clear();
  committed_.page_count = page_count_;
}

void buffered_pages::append_to_log() {
  if (committed_.in_memory.empty()) {
    return;
  }
  committed_state next{
      .logged = log_.append(committed_.in_memory, committed_.page_count, committed_.logged),
      .page_count = committed_.page_count};
  const std::scoped_lock lock{mutex_};
  std::swap(committed_, next);
}

void buffered_pages::write_out() {
  constexpr std::uint64_t longest_log = 4 << 20;
  append_to_log();
  if (log_.size() > longest_log) {
    flush();
  }
}

void buffered_pages::flush() {
  append_to_log();
  if (snapshots_ > 0) {
    return;
  }
  if (!committed_.logged.empty()) {
    log_.sync();
    page contents;
    for (const auto& [number, where] : committed_.logged) {
      if (!log_.read(where, contents)) {
        throw failure{fault::corrupt, "index: a page of its write-ahead log is damaged"};
      }
      file_.write(number, contents);
    }
    if (file_.page_count() > committed_.page_count) {
      file_.truncate(committed_.page_count);
    }
    try {
      file_.sync();
    } catch (const std::system_error& cause) {
      throw_sync_failure(cause);
    }
    logged_pages old;
    const std::scoped_lock lock{mutex_};
    old.swap(committed_.logged);
  }
  log_.clear();
}

std::unique_ptr<page_store> buffered_pages::snapshot() {
  return std::make_unique<frozen_pages>(*this);
}

void buffered_pages::replace(const std::string& name) {
  // The old log must be gone for good before this file could be found beside it.
  disk_.remove(wal_name(name));
  disk_.sync();
  disk_.rename(name_, name);
  disk_.sync();
  name_ = name;
  log_.set_name(wal_name(name));
}

}  // namespace pleat::index
