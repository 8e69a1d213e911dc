#include "disk/overlay_disk.hpp"

#include <algorithm>
#include <array>
#include <shared_mutex>

#include "base/errors.hpp"

namespace pleat::fs {
namespace {

constexpr std::size_t page_size = 4096;
using page = std::array<std::uint8_t, page_size>;

/// Calls `visit(page number, offset in page, offset in range, length)` for each page of a range.
template <typename Visit>
void each_page(std::uint64_t offset, std::size_t size, Visit visit) {
  for (std::size_t done = 0; done < size;) {
    const std::size_t within = (offset + done) % page_size;
    const std::size_t length = std::min(page_size - within, size - done);
    visit((offset + done) / page_size, within, done, length);
    done += length;
  }
}

}  // namespace

struct overlay_disk::contents {
  std::string base_name;  ///< Empty for a new file.
  std::shared_mutex mutex;
  std::uint64_t base_size = 0;  ///< How much of the base file still shows.
  std::uint64_t size = 0;
  std::map<std::uint64_t, page> pages;
};

class overlay_disk::overlay_file final : public io::file {
 public:
  overlay_file(std::shared_ptr<contents> shared, std::unique_ptr<io::file> base)
      : contents_{std::move(shared)}, base_{std::move(base)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    const std::shared_lock lock{contents_->mutex};
    out = out.first(std::min<std::uint64_t>(out.size(), after(offset, contents_->size)));
    read_base(offset, out);
    if (!contents_->pages.empty()) {
      each_page(offset, out.size(), [&](auto number, auto within, auto done, auto length) {
        if (const auto found = contents_->pages.find(number); found != contents_->pages.end()) {
          std::copy_n(&found->second[within], length, &out[done]);
        }
      });
    }
    return out.size();
  }

  void write(std::uint64_t offset, std::span<const std::uint8_t> data) override {
    const std::scoped_lock lock{contents_->mutex};
    each_page(offset, data.size(), [&](auto number, auto within, auto done, auto length) {
      const auto [found, is_new] = contents_->pages.try_emplace(number);
      if (is_new && length < page_size) {
        read_base(number * page_size, found->second);
      }
      std::copy_n(&data[done], length, &found->second[within]);
    });
    contents_->size = std::max(contents_->size, offset + data.size());
  }

  void truncate(std::uint64_t size) override {
    const std::scoped_lock lock{contents_->mutex};
    auto& pages = contents_->pages;
    pages.erase(pages.upper_bound(size / page_size), pages.end());
    if (const auto last = pages.find(size / page_size); last != pages.end()) {
      std::ranges::fill(std::span{last->second}.subspan(size % page_size), 0);
    }
    contents_->size = size;
    contents_->base_size = std::min(contents_->base_size, size);
  }

  void allocate(std::uint64_t size) override {
    const std::scoped_lock lock{contents_->mutex};
    contents_->size = std::max(contents_->size, size);
  }

  void sync() override {}

  void drop_cache() override {
    if (base_) {
      base_->drop_cache();
    }
  }

  std::uint64_t size() override {
    const std::shared_lock lock{contents_->mutex};
    return contents_->size;
  }

 private:
  static std::uint64_t after(std::uint64_t offset, std::uint64_t size) {
    return size - std::min(offset, size);
  }

  void read_base(std::uint64_t offset, std::span<std::uint8_t> out) {
    const auto shown = std::min<std::uint64_t>(out.size(), after(offset, contents_->base_size));
    const std::size_t count = shown == 0 ? 0 : base_->read(offset, out.first(shown));
    std::ranges::fill(out.subspan(count), 0);
  }

  std::shared_ptr<contents> contents_;
  std::unique_ptr<io::file> base_;
};

bool overlay_disk::has(const std::string& name) {
  const auto found = files_.find(name);
  return found != files_.end() ? found->second != nullptr : base_ && base_->exists(name);
}

std::shared_ptr<overlay_disk::contents> overlay_disk::require(const std::string& name) {
  if (!has(name)) {
    throw_errno("cannot open " + name, ENOENT);
  }
  if (!files_.contains(name)) {
    auto file = std::make_shared<contents>();
    file->base_name = name;
    file->base_size = file->size = base_->open(name, io::open_mode::existing)->size();
    files_[name] = std::move(file);
  }
  return files_.at(name);
}

std::unique_ptr<io::file> overlay_disk::open(const std::string& name, io::open_mode mode) {
  const std::scoped_lock lock{mutex_};
  if (mode == io::open_mode::create_new && has(name)) {
    throw_errno("cannot create " + name, EEXIST);
  }
  if (mode != io::open_mode::existing && !has(name)) {
    files_[name] = std::make_shared<contents>();
  }
  auto file = require(name);
  auto base =
      file->base_name.empty() ? nullptr : base_->open(file->base_name, io::open_mode::existing);
  return std::make_unique<overlay_file>(std::move(file), std::move(base));
}

bool overlay_disk::exists(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  return has(name);
}

std::vector<io::file_info> overlay_disk::list() {
  const std::scoped_lock lock{mutex_};
  std::vector<io::file_info> result = base_ ? base_->list() : std::vector<io::file_info>{};
  std::erase_if(result, [&](const io::file_info& each) { return files_.contains(each.name); });
  for (const auto& [name, file] : files_) {
    if (file) {
      const std::shared_lock file_lock{file->mutex};
      result.push_back({name, file->size});
    }
  }
  return result;
}

void overlay_disk::remove(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  files_[name] = nullptr;
}

void overlay_disk::rename(const std::string& from, const std::string& to) {
  link(from, to);
  remove(from);
}

void overlay_disk::link(const std::string& from, const std::string& to) {
  const std::scoped_lock lock{mutex_};
  files_[to] = require(from);
}

io::disk_space overlay_disk::space() {
  return base_ ? base_->space() : io::disk_space{INT64_MAX, INT64_MAX};
}

}  // namespace pleat::fs
