#include "vfs.hpp"

#include <algorithm>
#include <new>
#include <span>
#include <string_view>

namespace pleat::index {
namespace {

constexpr int longest_name = 255;

struct open_file : sqlite3_file {
  vfs::databases* owner;
  /// Null for the journal that SQLite wants for a copy. A failed copy is thrown away anyway.
  page_store* pages;
};

open_file& file_of(sqlite3_file* handle) {
  return *static_cast<open_file*>(handle);
}

/// Two bytes of the first page say whether there is a write-ahead log. On the disk there is, but
/// this connection must not look for it.
enum class journal_kind : std::uint8_t { rollback = 1, write_ahead = 2 };

void set_journal_kind(page& first, journal_kind kind) {
  constexpr std::size_t offset = 18;
  first[offset] = first[offset + 1] = static_cast<std::uint8_t>(kind);
}

page_number page_at(sqlite3_int64 offset) {
  return static_cast<page_number>(offset / page_size + 1);
}

/// SQLite reads part of a page for the file's header, and from 3.45 to 3.47.0 for long values.
///
/// Failures are reported as corruption: after an I/O error, even in a query, SQLite would undo the
/// open transaction, and with it everything written in the last few seconds.
int read_file(sqlite3_file* handle, void* buffer, int size, sqlite3_int64 offset) noexcept {
  page_store* const pages = file_of(handle).pages;
  auto* const out = static_cast<std::uint8_t*>(buffer);
  try {
    if (pages == nullptr || pages->page_count() == 0) {
      std::fill_n(out, size, 0);
      return SQLITE_IOERR_SHORT_READ;
    }
    page contents;
    if (offset % page_size + size > page_size || !pages->read(page_at(offset), contents)) {
      return SQLITE_CORRUPT;
    }
    if (page_at(offset) == 1) {
      set_journal_kind(contents, journal_kind::rollback);
    }
    std::copy_n(contents.begin() + offset % page_size, size, out);
    return SQLITE_OK;
  } catch (...) {
    return SQLITE_CORRUPT;
  }
}

/// Runs `action(page_store&)`, if the file has pages.
template <typename Action>
int change_file(sqlite3_file* handle, Action action) noexcept {
  open_file& file = file_of(handle);
  try {
    if (file.pages != nullptr) {
      action(*file.pages);
    }
    return SQLITE_OK;
  } catch (const std::bad_alloc&) {
    return SQLITE_BUSY;  // The one code after which SQLite keeps its transaction.
  } catch (...) {
    file.owner->last_failure = std::current_exception();
    return SQLITE_IOERR;
  }
}

int write_file(sqlite3_file* handle, const void* buffer, int size, sqlite3_int64 offset) {
  if (file_of(handle).pages != nullptr && (size != page_size || offset % page_size != 0)) {
    return SQLITE_IOERR_WRITE;
  }
  return change_file(handle, [&](page_store& pages) {
    page contents;
    std::copy_n(static_cast<const std::uint8_t*>(buffer), page_size, contents.begin());
    if (page_at(offset) == 1) {
      set_journal_kind(contents, journal_kind::write_ahead);
    }
    pages.write(page_at(offset), contents);
  });
}

int truncate_file(sqlite3_file* handle, sqlite3_int64 size) {
  return change_file(handle, [&](page_store& pages) { pages.truncate(page_at(size) - 1); });
}

int size_of_file(sqlite3_file* handle, sqlite3_int64* size) {
  *size = 0;
  return change_file(
      handle, [&](page_store& pages) { *size = sqlite3_int64{pages.page_count()} * page_size; });
}

constexpr sqlite3_io_methods file_methods{
    .iVersion = 1,
    .xClose = [](sqlite3_file*) { return SQLITE_OK; },
    .xRead = read_file,
    .xWrite = write_file,
    .xTruncate = truncate_file,
    .xSync = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xFileSize = size_of_file,
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock =
        [](sqlite3_file*, int* reserved) {
          *reserved = 0;
          return SQLITE_OK;
        },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return page_size; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_POWERSAFE_OVERWRITE; },
};

int open_in(sqlite3_vfs* self, const char* name, sqlite3_file* handle, int flags, int* out_flags) {
  auto* const owner = static_cast<vfs::databases*>(self->pAppData);
  page_store* pages = nullptr;
  if ((flags & SQLITE_OPEN_MAIN_DB) != 0) {
    pages = std::string_view{name} == vfs::copy_name ? owner->copy : &owner->main;
  }
  if (pages == nullptr && (flags & SQLITE_OPEN_MAIN_JOURNAL) == 0) {
    handle->pMethods = nullptr;
    return SQLITE_CANTOPEN;
  }
  new (handle) open_file{{&file_methods}, owner, pages};
  if (out_flags != nullptr) {
    *out_flags = flags;
  }
  return SQLITE_OK;
}

/// For time, sleep and randomness. The default may be a program's own, and needs its own data.
template <auto Method, typename... Arguments>
int as_default_vfs(sqlite3_vfs* /*self*/, Arguments... arguments) {
  sqlite3_vfs* const other = sqlite3_vfs_find(nullptr);
  return (other->*Method)(other, arguments...);
}

}  // namespace

vfs::vfs(page_store& pages)
    : databases_{pages}, name_{"pleat-" + std::to_string(reinterpret_cast<std::uintptr_t>(this))} {
  methods_.iVersion = 1;
  methods_.szOsFile = sizeof(open_file);
  methods_.mxPathname = longest_name;
  methods_.zName = name_.c_str();
  methods_.pAppData = &databases_;
  methods_.xOpen = open_in;
  methods_.xDelete = [](sqlite3_vfs*, const char*, int) { return SQLITE_OK; };
  methods_.xAccess = [](sqlite3_vfs*, const char*, int, int* exists) {
    *exists = 0;
    return SQLITE_OK;
  };
  methods_.xFullPathname = [](sqlite3_vfs*, const char* name, int size, char* out) {
    sqlite3_snprintf(size, out, "%s", name);
    return SQLITE_OK;
  };
  methods_.xRandomness = as_default_vfs<&sqlite3_vfs::xRandomness>;
  methods_.xSleep = as_default_vfs<&sqlite3_vfs::xSleep>;
  methods_.xCurrentTime = as_default_vfs<&sqlite3_vfs::xCurrentTime>;
  sqlite3_vfs_register(&methods_, 0);
}

vfs::~vfs() {
  sqlite3_vfs_unregister(&methods_);
}

}  // namespace pleat::index
