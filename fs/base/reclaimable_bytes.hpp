#pragma once

// Memory that the kernel may take back whenever it has a better use for it.

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace pleat::fs {

/// A copy of some bytes in pages that were given up with MADV_FREE. They stay for as long as there
/// is memory to spare. Under pressure, in the machine or in a cgroup, the kernel drops them as it
/// does its own cache, without asking, and they then read as zeros. So one byte of each page that
/// is not zero is remembered, as its witness.
///
/// Thread-safe.
class reclaimable_bytes {
 public:
  /// Null if the process or the system counts such memory as used, or has none.
  [[nodiscard]] static std::shared_ptr<const reclaimable_bytes> copy_of(
      std::span<const std::uint8_t> data);

  explicit reclaimable_bytes(std::span<const std::uint8_t> data);
  ~reclaimable_bytes();
  reclaimable_bytes(const reclaimable_bytes&) = delete;
  reclaimable_bytes& operator=(const reclaimable_bytes&) = delete;

  /// Returns false, with rubbish in `out`, if any of those bytes are gone or were never there.
  [[nodiscard]] bool read(std::size_t offset, std::span<std::uint8_t> out) const;
  [[nodiscard]] std::span<const std::uint8_t> memory() const { return memory_; }

 private:
  std::span<std::uint8_t> memory_;
  /// For each page, the witness's place in the memory. A page of zeros needs none.
  std::vector<std::uint32_t> witnesses_;
};

}  // namespace pleat::fs
