#include "support/simulated_disk.hpp"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "base/errors.hpp"

namespace pleat::testing {

/// A write, or with no data a change of size to `offset`.
struct file_change {
  std::uint64_t offset;
  std::optional<bytes> data;
};

namespace {

constexpr std::size_t sector_size = 512;

void put(bytes& contents, std::uint64_t offset, byte_view data) {
  contents.resize(std::max<std::size_t>(contents.size(), offset + data.size()));
  if (!data.empty()) {
    std::memcpy(&contents[offset], data.data(), data.size());
  }
}

void perform(bytes& contents, const file_change& change) {
  if (change.data) {
    put(contents, change.offset, *change.data);
  } else {
    contents.resize(change.offset);
  }
}

void tear(bytes& contents, std::uint64_t offset, byte_view data, std::mt19937_64& random) {
  const std::size_t old_size = contents.size();
  if (random() % 2 == 0 && offset + data.size() > old_size) {
    contents.resize(offset + data.size());
    if (random() % 2 == 0) {
      std::ranges::generate(std::span{contents}.subspan(old_size),
                            [&] { return static_cast<std::uint8_t>(random()); });
    }
  }
  const bool in_order = random() % 2 == 0;
  const std::size_t reached = random() % (data.size() + 1);
  for (std::size_t done = 0; done < data.size();) {
    const std::size_t size =
        std::min(sector_size - (offset + done) % sector_size, data.size() - done);
    if (in_order ? done + size <= reached : random() % 4 != 0) {
      put(contents, offset + done, data.subspan(done, size));
    }
    done += size;
  }
}

template <typename Names>
void rename_in(Names& directory, const Names& changes) {
  for (const auto& [name, file] : changes) {
    if (file) {
      directory[name] = file;
    } else {
      directory.erase(name);
    }
  }
}

}  // namespace

struct simulated_disk::node {
  bytes current;
  bytes durable;
  std::vector<file_change> unsynced;
};

class simulated_disk::simulated_file final : public io::file {
 public:
  simulated_file(simulated_disk& disk, std::shared_ptr<node> contents, std::string name)
      : disk_{disk}, node_{std::move(contents)}, name_{std::move(name)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    const std::scoped_lock lock{disk_.mutex_};
    disk_.begin(operation::read, name_);
    const byte_view rest =
        byte_view{node_->current}.subspan(std::min<std::size_t>(offset, node_->current.size()));
    const std::size_t count = std::min(rest.size(), out.size());
    std::copy_n(rest.begin(), count, out.begin());
    return count;
  }

  void write(std::uint64_t offset, std::span<const std::uint8_t> data) override {
    const std::scoped_lock lock{disk_.mutex_};
    const std::uint64_t limit = node_->current.size() + disk_.free_bytes();
    const byte_view fits =
        data.first(std::min<std::uint64_t>(data.size(), limit - std::min(limit, offset)));
    change({std::min(offset, limit), bytes{fits.begin(), fits.end()}});
    if (fits.size() < data.size()) {
      fs::throw_errno("cannot write " + name_, ENOSPC);
    }
  }

  void truncate(std::uint64_t size) override {
    const std::scoped_lock lock{disk_.mutex_};
    change({size});
  }

  void allocate(std::uint64_t size) override {
    const std::scoped_lock lock{disk_.mutex_};
    if (size > node_->current.size() + disk_.free_bytes()) {
      fs::throw_errno("cannot grow " + name_, ENOSPC);
    }
    change({std::max<std::uint64_t>(size, node_->current.size())});
  }

  void sync() override {
    if (disk_.before_sync_) {
      disk_.before_sync_();
    }
    const std::scoped_lock lock{disk_.mutex_};
    disk_.begin(operation::sync, name_);
    disk_.count_change();
    if (!disk_.ignores_sync_of(name_)) {
      for (const file_change& each : node_->unsynced) {
        perform(node_->durable, each);
      }
      node_->unsynced.clear();
    }
    if (!disk_.damaged_ending_.empty() && name_.ends_with(disk_.damaged_ending_)) {
      disk_.damage_behind_cache(name_);
    }
  }

  void drop_cache() override {
    const std::scoped_lock lock{disk_.mutex_};
    node_->current = node_->durable;
    for (const file_change& each : node_->unsynced) {
      perform(node_->current, each);
    }
  }

  std::uint64_t size() override {
    const std::scoped_lock lock{disk_.mutex_};
    return node_->current.size();
  }

 private:
  void change(file_change what) {
    disk_.begin(operation::write, name_);
    perform(node_->current, what);
    node_->unsynced.push_back(std::move(what));
    disk_.count_change();
  }

  simulated_disk& disk_;
  std::shared_ptr<node> node_;
  std::string name_;
};

std::uint64_t simulated_disk::new_device() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

void simulated_disk::interrupt_after(std::uint64_t count, std::function<void()> action) {
  const std::scoped_lock lock{mutex_};
  changes_to_interruption_ = count;
  interruption_ = std::move(action);
}

void simulated_disk::damage_behind_cache(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  bytes& contents = require(name)->durable;
  contents.at(contents.size() - 5) ^= 4;
}

void simulated_disk::damage_when_synced(std::string ending) {
  const std::scoped_lock lock{mutex_};
  damaged_ending_ = std::move(ending);
}

void simulated_disk::begin(operation what, const std::string& name) {
  if (what != operation::read && interruption_ && --changes_to_interruption_ == 0) {
    std::exchange(interruption_, nullptr)();
  }
  if (changes_ >= stop_at_) {
    fs::throw_errno("the disk has stopped", EIO);
  }
  if (const int code = fault_ ? fault_(what, name) : 0) {
    fs::throw_errno("injected fault in " + name, code);
  }
}

void simulated_disk::count_change() {
  if (++changes_ >= stop_at_) {
    fs::throw_errno("the disk has stopped", EIO);
  }
}

void simulated_disk::stop_after(std::uint64_t count) {
  const std::scoped_lock lock{mutex_};
  stop_at_ = changes_ + count;
}

bool simulated_disk::has_stopped() {
  const std::scoped_lock lock{mutex_};
  return changes_ >= stop_at_;
}

void simulated_disk::resume() {
  const std::scoped_lock lock{mutex_};
  stop_at_ = UINT64_MAX;
}

void simulated_disk::resume_after_power_cut(std::mt19937_64& random) {
  const std::scoped_lock lock{mutex_};
  stop_at_ = UINT64_MAX;
  // How much survives varies from cut to cut, and from file to file: all, nothing, or some.
  const auto chance = [&] { return std::array{0U, 50U, 90U, 100U}.at(random() % 4); };
  const unsigned name_chance = chance();
  for (const names& changes : std::exchange(unsynced_names_, {})) {
    if (random() % 100 < name_chance) {
      rename_in(durable_, changes);
    }
  }
  if (std::exchange(current_, durable_) != durable_) {
    stamp_ = new_device();
  }
  for (const auto& [name, file] : current_) {
    const unsigned data_chance = chance();
    for (const file_change& each : std::exchange(file->unsynced, {})) {
      if (random() % 100 < data_chance) {
        perform(file->durable, each);
      } else if (each.data && data_chance > 0 && random() % 2 == 0) {
        tear(file->durable, each.offset, *each.data, random);
      }
    }
    file->current = file->durable;
  }
}

void simulated_disk::set_fault(fault decide) {
  const std::scoped_lock lock{mutex_};
  fault_ = std::move(decide);
}

void simulated_disk::ignore_syncs_of(std::string ending) {
  const std::scoped_lock lock{mutex_};
  ignored_ending_ = std::move(ending);
}

bool simulated_disk::ignores_sync_of(const std::string& name) const {
  return !ignored_ending_.empty() && name.ends_with(ignored_ending_);
}

void simulated_disk::set_capacity(std::uint64_t size) {
  const std::scoped_lock lock{mutex_};
  capacity_ = size;
}

std::shared_ptr<simulated_disk::node> simulated_disk::require(const std::string& name) const {
  const auto found = current_.find(name);
  if (found == current_.end()) {
    fs::throw_errno("cannot open " + name, ENOENT);
  }
  return found->second;
}

bytes simulated_disk::contents_of(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  return require(name)->current;
}

void simulated_disk::overwrite(const std::string& name, const bytes& contents) {
  const std::scoped_lock lock{mutex_};
  auto& file = current_[name];
  if (!file) {
    file = durable_[name] = std::make_shared<node>();
    stamp_ = new_device();
  }
  *file = {contents, contents};
}

std::map<std::string, bytes> simulated_disk::all_contents() {
  const std::scoped_lock lock{mutex_};
  std::map<std::string, bytes> all;
  for (const auto& [name, file] : current_) {
    all[name] = file->current;
  }
  return all;
}

std::uint64_t simulated_disk::free_bytes() const {
  std::uint64_t left = capacity_;
  for (const auto& [name, file] : current_) {
    left -= std::min<std::uint64_t>(left, file->current.size());
  }
  return left;
}

std::uint64_t simulated_disk::used_bytes() {
  std::uint64_t total = 0;
  for (const io::file_info& file : list()) {
    total += file.size;
  }
  return total;
}

std::uint64_t simulated_disk::change_count() {
  const std::scoped_lock lock{mutex_};
  return changes_;
}

void simulated_disk::change_names(const std::string& name, const names& changes) {
  begin(operation::change_name, name);
  rename_in(current_, changes);
  stamp_ = new_device();
  unsynced_names_.push_back(changes);
  count_change();
}

std::unique_ptr<io::file> simulated_disk::open(const std::string& name, io::open_mode mode) {
  const std::scoped_lock lock{mutex_};
  if (mode == io::open_mode::create_new && current_.contains(name)) {
    fs::throw_errno("cannot create " + name, EEXIST);
  }
  if (mode != io::open_mode::existing && !current_.contains(name)) {
    change_names(name, {{name, std::make_shared<node>()}});
  }
  return std::make_unique<simulated_file>(*this, require(name), name);
}

bool simulated_disk::exists(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  return current_.contains(name);
}

std::vector<io::file_info> simulated_disk::list() {
  const std::scoped_lock lock{mutex_};
  ++listings_;
  std::vector<io::file_info> files;
  for (const auto& [name, file] : current_) {
    files.push_back({name, file->current.size()});
  }
  return files;
}

void simulated_disk::remove(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  if (current_.contains(name)) {
    change_names(name, {{name, nullptr}});
  }
}

void simulated_disk::rename(const std::string& from, const std::string& to) {
  const std::scoped_lock lock{mutex_};
  change_names(from, {{from, nullptr}, {to, require(from)}});
}

void simulated_disk::link(const std::string& from, const std::string& to) {
  const std::scoped_lock lock{mutex_};
  change_names(from, {{to, require(from)}});
}

void simulated_disk::sync() {
  const std::scoped_lock lock{mutex_};
  begin(operation::sync, "");
  count_change();
  if (!ignores_sync_of("/")) {
    durable_ = current_;
    unsynced_names_.clear();
  }
}

io::disk_space simulated_disk::space() {
  const std::scoped_lock lock{mutex_};
  return {capacity_, free_bytes()};
}

}  // namespace pleat::testing
