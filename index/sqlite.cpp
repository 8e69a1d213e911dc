#include "sqlite.hpp"

#include "failure.hpp"

namespace pleat::index {
namespace {

[[noreturn]] void throw_failure(sqlite3* handle, int code) {
  const std::string message = std::string{"index: "} + sqlite3_errmsg(handle);
  switch (code) {
    case SQLITE_FULL:
      throw failure{fault::full, message};
    case SQLITE_CORRUPT:
      throw failure{fault::corrupt, "index: a page is damaged or unreadable"};
    case SQLITE_CANTOPEN:
      throw failure{fault::io,
                    message + ": " + std::generic_category().message(sqlite3_system_errno(handle))};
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

connection::connection(io::disk& disk, const std::string& name, io::open_mode mode)
    : vfs_{std::in_place, disk} {
  open(name.c_str(), mode == io::open_mode::create_if_missing ? SQLITE_OPEN_CREATE : 0);
}

connection::connection() {
  open(":memory:", 0);
}

void connection::open(const char* name, int flags) {
  sqlite3* handle = nullptr;
  const int code =
      sqlite3_open_v2(name, &handle, flags | SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                      vfs_ ? vfs_->name() : nullptr);
  handle_.reset(handle);
  require_ok(handle, code);
  // Closing must not write: the database may be one that was found damaged, or refused.
  require_ok(handle, sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr));
  // Or SQLite plans for the values that are bound, and so prepares a statement again at each run.
  require_ok(handle, sqlite3_db_config(handle, SQLITE_DBCONFIG_ENABLE_QPSG, 1, nullptr));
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
