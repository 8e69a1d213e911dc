#include "disk/claimed_disk.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <optional>
#include <random>
#include <sstream>

#include "base/errors.hpp"
#include "disk/space_reserve.hpp"

namespace pleat::fs {
namespace {

// A claim is named "writer.HOST.PROCESS.DESCRIPTOR.BOOT.DEVICE.INODE.RANDOM". All is in the name so
// that it appears at once, and needs no room on a full disk.
constexpr std::string_view claim_prefix = "writer.";
constexpr std::string_view ended_suffix = ".ended";

std::string plain_host_name(std::string host) {
  constexpr std::size_t longest = 64;
  std::ranges::replace_if(
      host, [](unsigned char each) { return std::isalnum(each) == 0; }, '-');
  return host.empty() ? "-" : host.substr(0, longest);
}

std::string claim_name_for(const io::disk_view& view) {
  std::random_device entropy;
  return fmt::format("{}{}.{}.{}.{}.{}.{}.{:08x}{:08x}", claim_prefix, plain_host_name(view.host),
                     view.process, view.descriptor, view.boot, view.device, view.inode, entropy(),
                     entropy());
}

std::optional<io::disk_view> parse_claim(std::string_view name) {
  if (!name.starts_with(claim_prefix)) {
    return std::nullopt;
  }
  std::string words{name.substr(claim_prefix.size())};
  std::ranges::replace(words, '.', ' ');
  std::istringstream fields{words};
  io::disk_view view;
  std::uint64_t random = 0;
  fields >> view.host >> view.process >> view.descriptor >> view.boot >> view.device >>
      view.inode >> std::hex >> random;
  return fields ? std::optional{view} : std::nullopt;
}

std::string ended_name(const std::string& name) {
  return name.ends_with(ended_suffix) ? name : name + std::string{ended_suffix};
}

/// Whether our `flock` proves that writer gone: it held the same one, or its machine has restarted.
bool has_crashed(const io::disk_view& other, const io::disk_view& own) {
  return other.inode == own.inode &&
         (other.boot == own.boot ? other.device == own.device
                                 : other.host == plain_host_name(own.host));
}

/// Whether a process on this machine has the same directory open through another mount of it. A
/// copy of a running store names a live process too, but there our own claim does not show.
bool shares_directory(const io::disk_view& other, const io::disk_view& own,
                      const std::string& own_claim) {
  const std::string path =
      fmt::format("/proc/{}/fd/{}/{}", other.process, other.descriptor, own_claim);
  return other.boot == own.boot && other.process != own.process &&
         ::access(path.c_str(), F_OK) == 0;
}

}  // namespace

bool is_claim_name(std::string_view name) {
  return parse_claim(name).has_value();
}

/// Writes go unchecked but for the first after a sync. They can do no harm: segments have one
/// writer for life, and whoever takes over from an unknown writer replaces the index's files.
class claimed_disk::claimed_file final : public io::file {
 public:
  claimed_file(claimed_disk& disk, std::unique_ptr<io::file> base)
      : disk_{disk}, base_{std::move(base)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    return base_->read(offset, out);
  }
  void write(std::uint64_t offset, std::span<const std::uint8_t> data) override {
    if (!has_unsynced_writes_.exchange(true) || disk_.is_lost_) {
      disk_.require_claim();
    }
    base_->write(offset, data);
  }
  void truncate(std::uint64_t size) override {
    disk_.require_claim();
    base_->truncate(size);
  }
  void allocate(std::uint64_t size) override { base_->allocate(size); }
  /// A successor reads the log only after it has ended this claim. So if the claim still stands
  /// after the sync, any successor will find what was synced.
  void sync() override {
    has_unsynced_writes_ = false;
    base_->sync();
    disk_.require_claim();
  }
  std::uint64_t size() override { return base_->size(); }
  void drop_cache() override { base_->drop_cache(); }

 private:
  claimed_disk& disk_;
  const std::unique_ptr<io::file> base_;
  std::atomic<bool> has_unsynced_writes_ = false;
};

claimed_disk::claimed_disk(std::shared_ptr<io::disk> base,
                           const std::function<bool(io::disk&)>& is_alone)
    : base_{std::move(base)}, name_{claim_name_for(base_->view())} {
  try {
    // In this order, of two that start at once, at least one sees the other.
    create_claim();
    if (!is_alone(*base_)) {
      end_other_claims();
    }
  } catch (...) {
    undo();
    throw;
  }
}

claimed_disk::~claimed_disk() {
  if (!is_confirmed_) {
    undo();
  }
}

void claimed_disk::create_claim() {
  const auto create = [&] { claim_ = base_->open(name_, io::open_mode::create_new); };
  if (!unless_disk_full(create)) {
    base_->remove(space_reserve::file_name);
    create();
  }
  static_cast<void>(claim_->try_lock());
}

void claimed_disk::end_other_claims() {
  const io::disk_view own = base_->view();
  for (const io::file_info& file : base_->list()) {
    const auto other = file.name != name_ ? parse_claim(file.name) : std::nullopt;
    if (!other) {
      continue;
    }
    const bool is_dead = has_crashed(*other, own);
    const bool was_there = unless_missing([&] {
      if (!is_dead && (shares_directory(*other, own, name_) ||
                       !base_->open(file.name, io::open_mode::existing)->try_lock())) {
        throw error{
            fmt::format("in use: process {} on {} is writing to it", other->process, other->host),
            std::errc::device_or_resource_busy};
      }
      // The claim is evidence until the store has been recovered, which a crash may interrupt.
      if (ended_name(file.name) != file.name) {
        base_->rename(file.name, ended_name(file.name));
      }
    });
    if (was_there) {
      ended_.push_back(file.name);
      previous_ = std::max(previous_, is_dead ? last_writer::crashed : last_writer::unknown);
    }
  }
}

void claimed_disk::undo() noexcept {
  try {
    for (const std::string& name : ended_) {
      if (ended_name(name) != name) {
        base_->rename(ended_name(name), name);
      }
    }
    claim_.reset();
    base_->remove(name_);
  } catch (const std::exception&) {
    return;  // To the next writer, this then looks like a crash.
  }
}

void claimed_disk::confirm() {
  is_confirmed_ = true;
  for (const std::string& name : ended_) {
    remove(ended_name(name));
  }
}

void claimed_disk::release() {
  claim_.reset();  // NFS would keep an open file under another name.
  base_->remove(name_);
}

void claimed_disk::require_claim() {
  // Opening asks a file server, where `exists` may be answered from a cache.
  const auto open_claim = [&] { static_cast<void>(base_->open(name_, io::open_mode::existing)); };
  try {
    if (!is_lost_ && unless_missing(open_claim)) {
      return;
    }
  } catch (const std::system_error& failure) {
    if (!is_shortage(failure)) {
      throw;
    }
    if (base_->exists(name_)) {
      return;
    }
  }
  is_lost_ = true;
  throw error{"another writer has taken the store over"};
}

std::unique_ptr<io::file> claimed_disk::open(const std::string& name, io::open_mode mode) {
  if (mode != io::open_mode::existing) {
    require_claim();
  }
  auto file = std::make_unique<claimed_file>(*this, base_->open(name, mode));
  if (mode == io::open_mode::create_new) {
    try {
      require_claim();
    } catch (const std::system_error&) {
      base_->remove(name);  // A successor may not have seen it, but skips its number.
      throw;
    }
  }
  return file;
}

void claimed_disk::remove(const std::string& name) {
  require_claim();
  base_->remove(name);
}

void claimed_disk::rename(const std::string& from, const std::string& to) {
  require_claim();
  base_->rename(from, to);
}

void claimed_disk::link(const std::string& from, const std::string& to) {
  require_claim();
  base_->link(from, to);
}

}  // namespace pleat::fs
