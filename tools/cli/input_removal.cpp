#include "input_removal.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <filesystem>

#include <pleat/transcoder.hpp>

#include "base/errors.hpp"
#include "terminal/signals.hpp"
#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

bool is_same_time(const timespec& one, const timespec& other) {
  return one.tv_sec == other.tv_sec && one.tv_nsec == other.tv_nsec;
}

/// Leaves out the ctime, which a rename changes.
bool leads_to(const std::string& path, const struct stat& original) {
  struct stat now {};
  return ::stat(path.c_str(), &now) == 0 && fs::identity_of(now) == fs::identity_of(original) &&
         now.st_size == original.st_size && is_same_time(now.st_mtim, original.st_mtim);
}

[[noreturn]] void refuse_as_changed(const std::string& path) {
  throw error{path + ": it was changed or replaced while it was read, so it is not removed"};
}

void require_unchanged(const input_file& input) {
  if (!leads_to(input.name(), input.status()) ||
      !is_same_time(fs::status_of(input.descriptor()).st_ctim, input.status().st_ctim)) {
    refuse_as_changed(input.name());
  }
}

void require_same_contents(const input_file& compressed, const input_file& plain,
                           unsigned threads) {
  constexpr std::size_t read_size = 1 << 20;
  const auto decoder = make_decompressor(threads);
  std::uint64_t compared = 0;
  bytes expected;
  const auto require_next = [&](byte_view piece, std::size_t size) {
    expected.clear();
    plain.read_at(compared, size, expected);
    if (!std::ranges::equal(piece, expected)) {
      throw error{"its output reads back differently"};
    }
    compared += piece.size();
  };
  bytes stored;
  std::uint64_t offset = 0;
  do {
    stored.clear();
    compressed.read_at(offset, read_size, stored);
    offset += stored.size();
    const demand wanted = stored.empty() ? demand::finish : demand::more;
    byte_view rest = stored;
    for (byte_view piece; !(piece = decoder->run(rest, wanted)).empty();) {
      require_next(piece, piece.size());
    }
  } while (!stored.empty());
  require_next({}, 1);
}

}  // namespace

void remove_input(const input_file& input, const std::string& output, bool input_is_compressed,
                  unsigned threads) {
  const std::string& path = input.name();
  require_unchanged(input);
  with_context(path + ": it is not removed", [&] {
    const input_file copy{output};
    ::posix_fadvise(copy.descriptor(), 0, 0, POSIX_FADV_DONTNEED);
    input_is_compressed ? require_same_contents(input, copy, threads)
                        : require_same_contents(copy, input, threads);
  });
  require_unchanged(input);
  // No call removes a name only if it is a given file. So the name is first taken out of the reach
  // of other programs, and looked at again.
  const held_signals until_done;
  const std::string aside = std::filesystem::path{path}.replace_filename(
      fmt::format(".pleat-removing-{}-{}", ::getpid(), input.status().st_ino));
  with_context(path + ": cannot remove it",
               [&] { fs::rename_into_place(AT_FDCWD, path, aside, false); });
  if (!leads_to(aside, input.status())) {
    with_context(path + ": it was replaced, and is now " + aside,
                 [&] { fs::rename_into_place(AT_FDCWD, aside, path, false); });
    refuse_as_changed(path);
  }
  if (::unlink(aside.c_str()) != 0) {
    fs::throw_errno(aside + ": cannot remove it");
  }
}

}  // namespace pleat::tool
