#include "sqlite.hpp"

#include <new>
#include <utility>

#include "failure.hpp"

namespace pleat::index {
namespace {

[[noreturn]] void throw_failure(sqlite3* handle, int code) {
  const std::string message = std::string{"index: "} + sqlite3_errmsg(handle);
  const bool is_about_a_file =
      code == SQLITE_FULL || code == SQLITE_IOERR || code == SQLITE_CANTOPEN;
  if (const char* name = sqlite3_db_filename(handle, "main");
      is_about_a_file && name != nullptr && *name == '\0') {
    throw failure{fault::full, std::string{"cannot use a temporary file: "} +
                                   sqlite3_errmsg(handle) +
                                   "; set TMPDIR to a directory with room"};
  }
  switch (code) {
    case SQLITE_BUSY:  // See vfs.cpp.
      throw std::bad_alloc{};
    case SQLITE_FULL:
      throw failure{fault::full, message};
    case SQLITE_CORRUPT:
      throw failure{fault::corrupt, "index: a page is damaged or unreadable"};
    case SQLITE_NOTADB:
    case SQLITE_ERROR:  // Our statements are right, so it is the schema that is not ours.
      throw failure{fault::corrupt, message};
    default:
      throw failure{fault::io, message};
  }
}

void require_ok(sqlite3* handle, int code) {
  if (code != SQLITE_OK) {
    throw_failure(handle, code);
  }
}

}  // namespace

bool cursor::next() {
  const int code = sqlite3_step(statement_.get());
  if (code != SQLITE_ROW && code != SQLITE_DONE) {
    throw_failure(sqlite3_db_handle(statement_.get()), code);
  }
  return code == SQLITE_ROW;
}

bool cursor::is_null(int column) const {
  return sqlite3_column_type(statement_.get(), column) == SQLITE_NULL;
}

std::string_view cursor::blob(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  const auto size = static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column));
  return size == 0 ? std::string_view{} : std::string_view{data, size};
}

void cursor::bind_blob(int position, std::string_view value) {
  const char* data = value.empty() ? "" : value.data();  // A null pointer would bind NULL.
  require_ok(sqlite3_db_handle(statement_.get()),
             sqlite3_bind_blob64(statement_.get(), position, data, value.size(), SQLITE_STATIC));
}

void cursor::bind_integer(int position, std::int64_t value) {
  require_ok(sqlite3_db_handle(statement_.get()),
             sqlite3_bind_int64(statement_.get(), position, value));
}

void cursor::bind_null(int position) {
  require_ok(sqlite3_db_handle(statement_.get()), sqlite3_bind_null(statement_.get(), position));
}

connection::connection(page_store& pages) : vfs_{std::in_place, pages} {
  open(vfs::main_name);
}

connection::connection(temporary_place where) {
  open(where == temporary_place::memory ? ":memory:" : "");
}

void connection::open(const char* name) {
  sqlite3* handle = nullptr;
  const int code = sqlite3_open_v2(name, &handle,
                                   SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX,
                                   vfs_ ? vfs_->name() : nullptr);
  handle_.reset(handle);
  require_ok(handle, code);
  // Or SQLite plans for the values that are bound, and so prepares a statement again at each run.
  require_ok(handle, sqlite3_db_config(handle, SQLITE_DBCONFIG_ENABLE_QPSG, 1, nullptr));
  static constexpr int steps_between_looks = 1000;
  const auto look = [](void* self) {
    static_cast<connection*>(self)->steps_ += steps_between_looks;
    return static_cast<connection*>(self)->stop_.stop_requested() ? 1 : 0;
  };
  sqlite3_progress_handler(handle, steps_between_looks, look, this);
  run_script(
      "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
}

void connection::copy_to(page_store& copy) {
  static_assert(std::string_view{vfs::copy_name} == "copy");
  vfs::databases& files = vfs_->files();
  files.copy = &copy;
  const int code = sqlite3_exec(handle(), "VACUUM INTO 'copy'", nullptr, nullptr, nullptr);
  files.copy = nullptr;
  if (files.last_failure) {
    std::rethrow_exception(std::exchange(files.last_failure, nullptr));
  }
  require_ok(handle(), code);
}

void connection::run_script(sql script) {
  require_ok(handle(), sqlite3_exec(handle_.get(), script.text(), nullptr, nullptr, nullptr));
}

sqlite3_stmt* connection::prepared(sql statement) {
  if (expects_transaction_ && !in_transaction()) {
    throw failure{fault::io, "index: recent changes were undone by an earlier error"};
  }
  auto& slot = statements_[statement.text()];
  if (!slot) {
    sqlite3_stmt* result = nullptr;
    require_ok(handle(), sqlite3_prepare_v3(handle(), statement.text(), -1,
                                            SQLITE_PREPARE_PERSISTENT, &result, nullptr));
    slot.reset(result);
  }
  return slot.get();
}

}  // namespace pleat::index
