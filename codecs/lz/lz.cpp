// The lz codec: repeats are replaced by references to their earlier copies, after a filter has made
// the branches of machine code repeat too.
//
//   u8     the branch filter (branches.hpp), plus 0x80 for LZMA
//   bytes  one zstd frame, or a raw LZMA2 stream
//
// LZMA is about a tenth smaller and many times slower to read, so only level `max` uses it.

#include "lz/lz.hpp"

#include "lz/branches.hpp"
#include "lz/engines.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t lzma_flag = 0x80;

void encode_filtered(byte_view data, branch_filter filter, level effort, bytes& out) {
  const auto method = static_cast<std::uint8_t>(filter);
  if (effort == level::max) {
    const std::size_t start = out.size();
    out.push_back(method | lzma_flag);
    lzma_encode(data, out);
    // LZMA adapts slowly, and loses on data that is tiny or barely shrinks.
    if (out.size() - start < zstd_size(data, zstd_effort::quick) / 32 * 31) {
      return;
    }
    out.resize(start);
  }
  out.push_back(method);
  zstd_encode(data, effort == level::fast ? zstd_effort::fastest : zstd_effort::strong, out);
}

}  // namespace

void lz_encode(byte_view data, level effort, isa /*cpu*/, bytes& out) {
  const branch_filter filter =
      effort == level::fast ? branch_filter::none : likely_branch_filter(data);
  if (filter != branch_filter::none) {
    bytes filtered{data.begin(), data.end()};
    apply_branch_filter(filter, filtered);
    if (zstd_size(filtered, zstd_effort::fastest) < zstd_size(data, zstd_effort::fastest)) {
      encode_filtered(filtered, filter, effort, out);
      return;
    }
  }
  encode_filtered(data, branch_filter::none, effort, out);
}

void lz_encode_quickly(byte_view data, bytes& out) {
  out.push_back(static_cast<std::uint8_t>(branch_filter::none));
  zstd_encode(data, zstd_effort::quick, out);
}

void lz_decode(byte_view payload, isa /*cpu*/, byte_span data) {
  reader in{payload};
  const std::uint8_t method = in.byte();
  const auto filter = static_cast<branch_filter>(method & ~lzma_flag);
  require(filter <= branch_filter::x86 ||
              (filter >= branch_filter::arm64 && filter <= branch_filter::last),
          "unknown branch filter");
  if ((method & lzma_flag) != 0) {
    lzma_decode(in.rest(), data);
  } else {
    zstd_decode(in.rest(), data);
  }
  undo_branch_filter(filter, data);
}

}  // namespace pleat::detail
