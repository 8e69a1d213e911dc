#pragma once

// A thin, typed layer over one SQLite connection. Failures throw index::failure.

#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "scratch_table.hpp"
#include "vfs.hpp"

namespace pleat::index {

/// SQL known at compile time, so no user's text can become part of a statement, and its address
/// can be the key to the prepared form.
class sql {
 public:
  consteval sql(const char* text) : text_{text} {}
  [[nodiscard]] const char* text() const { return text_; }

 private:
  const char* text_;
};

/// An INSERT of many rows at once, which costs SQLite half as much for each. `head` ends with
/// "VALUES".
template <std::size_t Columns>
class bulk_insert {
 public:
  static constexpr std::size_t row_count = 32;

  consteval bulk_insert(std::string_view head) {
    auto next = std::copy(head.begin(), head.end(), text_.begin());
    for (std::size_t i = 0; i < row_count * Columns; ++i) {
      const std::string_view before = i == 0 ? "(?" : i % Columns == 0 ? "),(?" : ",?";
      next = std::copy(before.begin(), before.end(), next);
    }
    *next = ')';
  }
  [[nodiscard]] constexpr const char* text() const { return text_.data(); }

 private:
  std::array<char, 100 + row_count*(2 * Columns + 2)> text_{};
};

/// One run of a prepared statement. Strings are bound as BLOBs and must outlive it.
class cursor {
 public:
  explicit cursor(sqlite3_stmt* statement) : statement_{statement} {}

  /// Moves to the next row, if there is one.
  bool next();

  template <typename Value>
  void bind(int position, const Value& value) {
    if constexpr (std::is_convertible_v<Value, std::string_view>) {
      bind_blob(position, value);
    } else if constexpr (requires { value.has_value(); }) {
      value ? bind(position, *value) : bind_null(position);
    } else {
      bind_integer(position, static_cast<std::int64_t>(value));
    }
  }

  /// An integer or enumeration. NULL is zero.
  template <typename Value>
  [[nodiscard]] Value get(int column) const {
    return static_cast<Value>(sqlite3_column_int64(statement_.get(), column));
  }
  [[nodiscard]] bool is_null(int column) const;
  /// Valid until the next row.
  [[nodiscard]] std::string_view blob(int column) const;

 private:
  struct resetter {
    void operator()(sqlite3_stmt* statement) const { sqlite3_reset(statement); }
  };

  void bind_blob(int position, std::string_view value);
  void bind_integer(int position, std::int64_t value);
  void bind_null(int position);

  std::unique_ptr<sqlite3_stmt, resetter> statement_;
};

class connection {
 public:
  /// `pages` must outlive it.
  explicit connection(page_store& pages);
  /// To a new database that nobody else sees.
  explicit connection(temporary_place where);

  /// Writes a copy with full pages. No transaction may be open.
  void copy_to(page_store& copy);
  /// From now on, a statement fails if it runs long after `stop` was requested.
  void obey(std::stop_token stop) { stop_ = std::move(stop); }
  /// How many steps SQLite's virtual machine has taken, to the nearest thousand in each statement.
  [[nodiscard]] std::uint64_t steps() const { return steps_; }

  /// Runs statements that are not worth keeping prepared.
  void run_script(sql script);

  template <typename... Values>
  [[nodiscard]] cursor query(sql statement, const Values&... values) {
    cursor rows{prepared(statement)};
    [[maybe_unused]] int position = 0;
    (rows.bind(++position, values), ...);
    return rows;
  }

  template <typename... Values>
  void run(sql statement, const Values&... values) {
    query(statement, values...).next();
  }

  template <typename... Values>
  void run_with(sql statement, const std::tuple<Values...>& values) {
    std::apply([&](const auto&... each) { run(statement, each...); }, values);
  }

  /// Inserts rows for as long as there are enough, and returns the rest. `values_of(row)` gives a
  /// tuple.
  template <const auto& Statement, typename Row, typename ValuesOf>
  [[nodiscard]] std::span<const Row> insert(std::span<const Row> rows, ValuesOf values_of) {
    constexpr std::size_t count = Statement.row_count;
    std::array<decltype(values_of(rows.front())), count> values;
    for (; rows.size() >= count; rows = rows.subspan(count)) {
      cursor batch{prepared(Statement.text())};
      int position = 0;
      for (std::size_t i = 0; i < count; ++i) {
        values[i] = values_of(rows[i]);
        std::apply([&](const auto&... each) { (batch.bind(++position, each), ...); }, values[i]);
      }
      batch.next();
    }
    return rows;
  }

  /// The first column of the first row, or zero.
  template <typename... Values>
  [[nodiscard]] std::uint64_t integer(sql statement, const Values&... values) {
    cursor rows = query(statement, values...);
    return rows.next() ? rows.get<std::uint64_t>(0) : 0;
  }

  /// Some errors make SQLite undo the open transaction. While one is expected, queries then fail
  /// instead of answering from the past.
  void expect_transaction(bool expected) { expects_transaction_ = expected; }
  [[nodiscard]] bool in_transaction() const { return sqlite3_get_autocommit(handle()) == 0; }

  [[nodiscard]] sqlite3* handle() const { return handle_.get(); }

 private:
  struct closer {
    void operator()(sqlite3* handle) const { sqlite3_close(handle); }
    void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
  };

  void open(const char* name);
  sqlite3_stmt* prepared(sql statement);

  std::optional<vfs> vfs_;
  std::unique_ptr<sqlite3, closer> handle_;
  std::unordered_map<const char*, std::unique_ptr<sqlite3_stmt, closer>> statements_;
  bool expects_transaction_ = false;
  std::stop_token stop_;
  std::uint64_t steps_ = 0;
};

template <typename Row>
std::optional<Row> first_row(cursor rows, Row (*read)(const cursor&)) {
  return rows.next() ? std::optional{read(rows)} : std::nullopt;
}

template <typename Row>
std::vector<Row> all_rows(cursor rows, Row (*read)(const cursor&)) {
  std::vector<Row> result;
  while (rows.next()) {
    result.push_back(read(rows));
  }
  return result;
}

}  // namespace pleat::index
