#include "vfs.hpp"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <new>
#include <system_error>

namespace pleat::index {
namespace {

constexpr int longest_name = 255;
constexpr int wal_frame_header_size = 24;
constexpr std::size_t page_body_size = vfs::page_size - vfs::checksum_size;

struct open_file : sqlite3_file {
  std::unique_ptr<io::file> file;
  vfs::shared_state* shared = nullptr;
  bool is_database = false;
  bool is_wal = false;
  bool name_is_durable = false;
  /// By offset. SQLite verifies its write-ahead log only when it recovers it, and a page that was
  /// damaged later would reach the database with a fresh checksum.
  std::map<sqlite3_int64, XXH64_hash_t> wal_page_hashes;
};

open_file& file_of(sqlite3_file* handle) {
  return *static_cast<open_file*>(handle);
}

vfs::shared_state& shared_state_of(sqlite3_vfs* self) {
  return *static_cast<vfs::shared_state*>(self->pAppData);
}

io::disk& disk_of(sqlite3_vfs* self) {
  return shared_state_of(self).disk;
}

/// Runs `action`, and turns what it throws into SQLITE_FULL or `error_code`.
template <typename Action>
int guarded(int error_code, Action action) noexcept {
  try {
    return action();
  } catch (const std::system_error& error) {
    return error.code() == std::errc::no_space_on_device ? SQLITE_FULL : error_code;
  } catch (...) {
    return error_code;
  }
}

bool is_whole_page(const open_file& file, int size, sqlite3_int64 offset) {
  return file.is_database && size == vfs::page_size && offset % vfs::page_size == 0;
}

/// Seeded with the offset, so that a page written to the wrong place is caught too.
XXH64_canonical_t checksum_of(const std::uint8_t* page, sqlite3_int64 offset) {
  XXH64_canonical_t checksum;
  XXH64_canonicalFromHash(&checksum, XXH3_64bits_withSeed(page, page_body_size, offset));
  return checksum;
}

void remember_wal_page(open_file& file, sqlite3_int64 offset, const std::uint8_t* page) {
  file.wal_page_hashes[offset] = XXH3_64bits(page, vfs::page_size);
}

bool is_intact(open_file& file, std::span<const std::uint8_t> read, sqlite3_int64 offset) {
  if (is_whole_page(file, static_cast<int>(read.size()), offset)) {
    return std::ranges::equal(read.subspan(page_body_size),
                              checksum_of(read.data(), offset).digest);
  }
  if (file.is_wal && read.size() == wal_frame_header_size + vfs::page_size) {  // In recovery.
    remember_wal_page(file, offset + wal_frame_header_size, &read[wal_frame_header_size]);
  }
  const auto known = file.wal_page_hashes.find(offset);
  return known == file.wal_page_hashes.end() || read.size() != vfs::page_size ||
         known->second == XXH3_64bits(read.data(), read.size());
}

int close_file(sqlite3_file* handle) {
  file_of(handle).~open_file();
  return SQLITE_OK;
}

int read_verified(open_file& file, std::span<std::uint8_t> out, sqlite3_int64 offset) {
  const std::size_t count = file.file->read(offset, out);
  std::ranges::fill(out.subspan(count), 0);
  // Even past the end: SQLite would take a page that has been cut off for one of zeros.
  if (!is_intact(file, out, offset)) {
    return SQLITE_CORRUPT;
  }
  return count == out.size() ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

/// SQLite 3.45 to 3.47.0 reads long values so. Parts of the first page do not count: its header is
/// read before recovery, when a crash may have left that page torn.
bool is_part_of_page(const open_file& file, int size, sqlite3_int64 offset) {
  return file.is_database && offset >= vfs::page_size && size < vfs::page_size &&
         offset % vfs::page_size + size <= vfs::page_size;
}

// Failures are reported as corruption: after an I/O error, even in a query, SQLite would undo the
// open transaction, and with it everything written in the last few seconds.
int read_file(sqlite3_file* handle, void* buffer, int size, sqlite3_int64 offset) {
  return guarded(SQLITE_CORRUPT, [&] {
    const std::span out{static_cast<std::uint8_t*>(buffer), static_cast<std::size_t>(size)};
    if (!is_part_of_page(file_of(handle), size, offset)) {
      return read_verified(file_of(handle), out, offset);
    }
    const sqlite3_int64 within = offset % vfs::page_size;
    std::array<std::uint8_t, vfs::page_size> page;
    const int code = read_verified(file_of(handle), page, offset - within);
    std::copy_n(page.begin() + within, size, out.begin());
    return code;
  });
}

int write_file(sqlite3_file* handle, const void* buffer, int size, sqlite3_int64 offset) {
  return guarded(SQLITE_IOERR_WRITE, [&] {
    const std::span data{static_cast<const std::uint8_t*>(buffer), static_cast<std::size_t>(size)};
    if (file_of(handle).shared->sync_has_failed) {
      return SQLITE_IOERR_FSYNC;
    }
    if (file_of(handle).is_wal && size == vfs::page_size) {
      remember_wal_page(file_of(handle), offset, data.data());
    }
    if (!is_whole_page(file_of(handle), size, offset)) {
      file_of(handle).file->write(offset, data);
      return SQLITE_OK;
    }
    std::array<std::uint8_t, vfs::page_size> page;
    std::memcpy(page.data(), data.data(), page_body_size);
    const auto checksum = checksum_of(page.data(), offset);
    std::ranges::copy(checksum.digest, page.begin() + page_body_size);
    file_of(handle).file->write(offset, page);
    return SQLITE_OK;
  });
}

int truncate_file(sqlite3_file* handle, sqlite3_int64 size) {
  return guarded(SQLITE_IOERR_TRUNCATE, [&] {
    file_of(handle).file->truncate(size);
    auto& hashes = file_of(handle).wal_page_hashes;
    hashes.erase(hashes.lower_bound(size), hashes.end());
    return SQLITE_OK;
  });
}

int sync_file(sqlite3_file* handle, int /*flags*/) {
  open_file& file = file_of(handle);
  if (file.shared->sync_has_failed) {
    return SQLITE_IOERR_FSYNC;
  }
  try {
    file.file->sync();
    if (!file.name_is_durable) {
      file.shared->disk.sync();
      file.name_is_durable = true;
    }
    return SQLITE_OK;
  } catch (...) {
    file.shared->sync_has_failed = true;
    return SQLITE_IOERR_FSYNC;
  }
}

int size_of_file(sqlite3_file* handle, sqlite3_int64* size) {
  return guarded(SQLITE_IOERR_FSTAT, [&] {
    *size = static_cast<sqlite3_int64>(file_of(handle).file->size());
    return SQLITE_OK;
  });
}

constexpr sqlite3_io_methods file_methods{
    .iVersion = 1,
    .xClose = close_file,
    .xRead = read_file,
    .xWrite = write_file,
    .xTruncate = truncate_file,
    .xSync = sync_file,
    .xFileSize = size_of_file,
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock =
        [](sqlite3_file*, int* reserved) {
          *reserved = 0;
          return SQLITE_OK;
        },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return vfs::page_size; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_POWERSAFE_OVERWRITE; },
};

std::unique_ptr<io::file> open_nameless(io::disk& disk) {
  const std::string name = "index.temp";
  auto file = disk.open(name, io::open_mode::create_if_missing);
  disk.remove(name);
  file->truncate(0);
  return file;
}

std::unique_ptr<io::file> open_noting_errno(vfs::shared_state& shared, const char* name,
                                            io::open_mode mode) {
  try {
    return name == nullptr ? open_nameless(shared.disk) : shared.disk.open(name, mode);
  } catch (const std::system_error& error) {
    shared.open_errno = error.code().value();
    throw;
  }
}

int open_in(sqlite3_vfs* self, const char* name, sqlite3_file* handle, int flags, int* out_flags) {
  handle->pMethods = nullptr;
  return guarded(SQLITE_CANTOPEN, [&] {
    const auto mode = (flags & SQLITE_OPEN_CREATE) != 0 ? io::open_mode::create_if_missing
                                                        : io::open_mode::existing;
    auto file = open_noting_errno(shared_state_of(self), name, mode);
    new (handle) open_file{{&file_methods},
                           std::move(file),
                           &shared_state_of(self),
                           (flags & SQLITE_OPEN_MAIN_DB) != 0,
                           (flags & SQLITE_OPEN_WAL) != 0};
    if (out_flags != nullptr) {
      *out_flags = flags;
    }
    return SQLITE_OK;
  });
}

int delete_in(sqlite3_vfs* self, const char* name, int sync_directory) {
  return guarded(SQLITE_IOERR_DELETE, [&] {
    disk_of(self).remove(name);
    if (sync_directory != 0) {
      disk_of(self).sync();
    }
    return SQLITE_OK;
  });
}

int exists_in(sqlite3_vfs* self, const char* name, int /*flags*/, int* exists) {
  return guarded(SQLITE_IOERR_ACCESS, [&] {
    *exists = disk_of(self).exists(name) ? 1 : 0;
    return SQLITE_OK;
  });
}

int full_name_in(sqlite3_vfs* /*self*/, const char* name, int size, char* out) {
  sqlite3_snprintf(size, out, "%s", name);
  return SQLITE_OK;
}

int last_error_in(sqlite3_vfs* self, int /*size*/, char* /*text*/) {
  return shared_state_of(self).open_errno;
}

/// For time, sleep and randomness. The default may be a program's own, and needs its own data.
template <auto Method, typename... Arguments>
int as_default_vfs(sqlite3_vfs* /*self*/, Arguments... arguments) {
  sqlite3_vfs* const other = sqlite3_vfs_find(nullptr);
  return (other->*Method)(other, arguments...);
}

}  // namespace

vfs::vfs(io::disk& disk)
    : shared_{disk}, name_{"pleat-" + std::to_string(reinterpret_cast<std::uintptr_t>(this))} {
  methods_.iVersion = 1;
  methods_.szOsFile = sizeof(open_file);
  methods_.mxPathname = longest_name;
  methods_.zName = name_.c_str();
  methods_.pAppData = &shared_;
  methods_.xOpen = open_in;
  methods_.xDelete = delete_in;
  methods_.xAccess = exists_in;
  methods_.xFullPathname = full_name_in;
  methods_.xRandomness = as_default_vfs<&sqlite3_vfs::xRandomness>;
  methods_.xSleep = as_default_vfs<&sqlite3_vfs::xSleep>;
  methods_.xCurrentTime = as_default_vfs<&sqlite3_vfs::xCurrentTime>;
  methods_.xGetLastError = last_error_in;
  sqlite3_vfs_register(&methods_, 0);
}

vfs::~vfs() {
  sqlite3_vfs_unregister(&methods_);
}

}  // namespace pleat::index
