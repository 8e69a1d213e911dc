#include "base/reclaimable_bytes.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <fstream>

namespace pleat::fs {
namespace {

constexpr std::uint32_t no_witness = UINT32_MAX;

std::size_t system_page_size() {
  static const auto size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  return size;
}

/// These limits count what is mapped, so what is borrowed would be missing elsewhere.
bool mappings_are_limited() {
  static const bool never_overcommits =
      std::ifstream{"/proc/sys/vm/overcommit_memory"}.get() == '2';
  const auto is_limited = [](auto resource) {
    rlimit limit{};
    return ::getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
  };
  return never_overcommits || is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA);
}

}  // namespace

std::shared_ptr<const reclaimable_bytes> reclaimable_bytes::copy_of(
    std::span<const std::uint8_t> data) {
  try {
    return mappings_are_limited() ? nullptr : std::make_shared<const reclaimable_bytes>(data);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

reclaimable_bytes::reclaimable_bytes(std::span<const std::uint8_t> data) {
  for (std::size_t start = 0; start < data.size(); start += system_page_size()) {
    const auto page = data.subspan(start, std::min(system_page_size(), data.size() - start));
    const auto found = std::ranges::find_if(page, [](std::uint8_t each) { return each != 0; });
    witnesses_.push_back(found == page.end() ? no_witness
                                             : static_cast<std::uint32_t>(&*found - data.data()));
  }
  void* const start = ::mmap(nullptr, data.size(), PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_POPULATE, -1, 0);
  if (start == MAP_FAILED) {
    throw std::bad_alloc{};
  }
  memory_ = {static_cast<std::uint8_t*>(start), data.size()};
  std::ranges::copy(data, memory_.begin());
  // Pages that are joined into huge ones, or shared with a child, could no longer be dropped.
  for (const int advice : {MADV_NOHUGEPAGE, MADV_DONTFORK, MADV_DONTDUMP}) {
    ::madvise(start, data.size(), advice);
  }
  if (::madvise(start, data.size(), MADV_FREE) != 0) {
    ::munmap(start, data.size());
    throw std::bad_alloc{};
  }
}

reclaimable_bytes::~reclaimable_bytes() {
  ::munmap(memory_.data(), memory_.size());
}

bool reclaimable_bytes::read(std::size_t offset, std::span<std::uint8_t> out) const {
  if (offset + out.size() > memory_.size()) {
    return false;
  }
  std::ranges::copy(memory_.subspan(offset, out.size()), out.begin());
  // A page never comes back. So one that is there after the copy was there during it.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  const volatile std::uint8_t* const now = memory_.data();
  for (std::size_t page = offset / system_page_size();
       page * system_page_size() < offset + out.size(); ++page) {
    if (witnesses_[page] != no_witness && now[witnesses_[page]] == 0) {
      return false;
    }
  }
  return true;
}

}  // namespace pleat::fs
