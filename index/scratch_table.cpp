#include "scratch_table.hpp"

#include "sqlite.hpp"

namespace pleat::index {

scratch_table::scratch_table() : db_{std::make_unique<connection>(temporary_place::file)} {
  db_->run_script(R"(
    PRAGMA cache_size = -16384;
    PRAGMA secure_delete = OFF;
    CREATE TABLE scratch (key INTEGER PRIMARY KEY, value BLOB);
    BEGIN;
  )");
}

scratch_table::~scratch_table() = default;

void scratch_table::put(std::uint64_t key, std::string_view value) {
  db_->run("INSERT OR REPLACE INTO scratch VALUES (?, ?)", key, value);
}

std::string scratch_table::get(std::uint64_t key) const {
  cursor row = db_->query("SELECT value FROM scratch WHERE key = ?", key);
  return row.next() ? std::string{row.blob(0)} : std::string{};
}

std::optional<std::uint64_t> scratch_table::first_key_from(std::uint64_t key) const {
  cursor row = db_->query("SELECT key FROM scratch WHERE key >= ? ORDER BY key LIMIT 1", key);
  return row.next() ? std::optional{row.get<std::uint64_t>(0)} : std::nullopt;
}

}  // namespace pleat::index
