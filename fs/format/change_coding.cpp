#include "format/change_coding.hpp"

#include <algorithm>
#include <array>
#include <concepts>

#include <pleat/codecs.hpp>

#include "format/newer_format.hpp"
#include "integer_coding.hpp"

// Layout: the number of changes; a byte for each, its index in the `change` variant; then, for
// each kind in order of first use and each of its fields, a column: its size and its values. A
// number is a varint. A string is its size and its bytes.

namespace pleat::fs {
namespace {

template <typename Row, typename Plain>
concept row_of = std::same_as<std::remove_const_t<Row>, Plain>;

// The fields of each kind, for both directions. `plain` stores a value itself; `near` stores its
// difference from a prediction, made from the last change of the kind and from earlier fields.

template <typename Coder, row_of<state_row> Row>
void fields(Coder& code, Row& row, const state_row& /*last*/) {
  code.plain(row.next_number);
  code.plain(row.next_block);
  code.plain(row.next_segment);
  code.plain(row.inode_count);
  code.plain(row.checkpoint_record);
  code.plain(row.checkpoint_segment);
  code.plain(row.checkpoint_bytes);
}

template <typename Coder, row_of<inode_row> Row>
void fields(Coder& code, Row& row, const inode_row& last) {
  code.near(row.id, last.id);
  code.plain(row.mode);
  code.plain(row.uid);
  code.plain(row.gid);
  code.plain(row.links);
  code.plain(row.size);
  code.near(row.allocated, row.size);
  code.plain(row.device);
  code.near(row.parent, last.parent);
  code.near(row.slot, row.id);
  code.near(row.ctime.seconds, last.ctime.seconds);
  code.near(row.ctime.nanoseconds, last.ctime.nanoseconds);
  code.near(row.mtime.seconds, last.mtime.seconds);
  code.near(row.mtime.nanoseconds, last.mtime.nanoseconds);
  code.near(row.atime.seconds, last.atime.seconds);
  code.near(row.atime.nanoseconds, last.atime.nanoseconds);
  code.text(row.target);
}

template <typename Coder, row_of<entry_row> Row>
void fields(Coder& code, Row& row, const entry_row& last) {
  code.near(row.parent, last.parent);
  code.near(row.slot, last.slot);
  code.text(row.name);
  code.near(row.inode, row.slot);
}

template <typename Coder, row_of<xattr_row> Row>
void fields(Coder& code, Row& row, const xattr_row& last) {
  code.near(row.inode, last.inode);
  code.text(row.name);
  code.text(row.value);
}

template <typename Coder, row_of<extent_row> Row>
void fields(Coder& code, Row& row, const extent_row& last) {
  code.near(row.inode, last.inode);
  code.near(row.offset, row.inode == last.inode ? last.end() : 0);
  code.plain(row.length);
  code.near(row.block, last.block);
  code.near(row.block_offset, row.block == last.block ? last.block_offset + last.length : 0);
  code.plain(row.fingerprint);
}

template <typename Coder, row_of<block_row> Row>
void fields(Coder& code, Row& row, const block_row& last) {
  code.near(row.id, last.id);
  code.near(row.segment, last.segment);
  code.near(row.offset, row.segment == last.segment ? last.offset + last.stored_size : 0);
  code.plain(row.stored_size);
  code.plain(row.data_size);
  code.optional(row.live_size);
  code.plain(row.state);
  code.plain(row.codec);
  code.plain(row.level);
  code.plain(row.content);
  code.plain(row.overrides);
}

template <typename Coder, row_of<drop_inode> Row>
void fields(Coder& code, Row& row, const drop_inode& last) {
  code.near(row.id, last.id);
}

template <typename Coder, row_of<drop_entry> Row>
void fields(Coder& code, Row& row, const drop_entry& last) {
  code.near(row.parent, last.parent);
  code.near(row.slot, last.slot);
}

template <typename Coder, row_of<drop_xattr> Row>
void fields(Coder& code, Row& row, const drop_xattr& last) {
  code.near(row.inode, last.inode);
  code.text(row.name);
}

template <typename Coder, row_of<drop_extents> Row>
void fields(Coder& code, Row& row, const drop_extents& last) {
  code.near(row.inode, last.inode);
  code.plain(row.offset);
  code.plain(row.length);
}

template <typename Coder, row_of<drop_block> Row>
void fields(Coder& code, Row& row, const drop_block& last) {
  code.near(row.id, last.id);
}

/// About `sizeof(change)`, but the same everywhere, since an archive's limits are stated in it.
constexpr std::size_t weight_of_row = 152;
constexpr std::size_t kind_count = std::variant_size_v<change>;

/// A default change of each kind: what the first one is predicted from.
template <std::size_t... Kinds>
std::array<change, kind_count> blank_changes(std::index_sequence<Kinds...> /*kinds*/) {
  return {change{std::in_place_index<Kinds>}...};
}

std::array<change, kind_count> blank_changes() {
  return blank_changes(std::make_index_sequence<kind_count>{});
}

class column_writer {
 public:
  explicit column_writer(std::vector<std::string>& columns) : columns_{columns} {}

  void plain(auto value) { put_varint(column(), static_cast<std::uint64_t>(value)); }
  void near(auto value, auto prediction) {
    plain(zigzag(static_cast<std::uint64_t>(value) - static_cast<std::uint64_t>(prediction)));
  }
  void optional(const std::optional<std::uint32_t>& value) {
    plain(value ? std::uint64_t{*value} + 1 : 0);
  }
  void text(const std::string& value) {
    std::string& out = column();
    put_varint(out, value.size());
    out += value;
  }

 private:
  std::string& column() {
    columns_.resize(std::max(columns_.size(), next_ + 1));
    return columns_[next_++];
  }

  std::vector<std::string>& columns_;
  std::size_t next_ = 0;
};

[[noreturn]] void throw_malformed() {
  throw error{"a record's changes are malformed"};
}

[[noreturn]] void throw_too_heavy() {
  throw error{"it claims more rows than a record may hold"};
}

std::uint64_t take_number(std::string_view& in) {
  const auto value = take_varint(in);
  if (!value) {
    throw_malformed();
  }
  return *value;
}

std::string_view take_sized(std::string_view& in) {
  const std::uint64_t size = take_number(in);
  if (size > in.size()) {
    throw_malformed();
  }
  const std::string_view taken = in.substr(0, size);
  in.remove_prefix(size);
  return taken;
}

class column_reader {
 public:
  /// A column is taken from `source` when it is first needed.
  column_reader(std::vector<std::string_view>& columns, std::string_view& source)
      : columns_{columns}, source_{source} {}

  void plain(auto& value) { assign(value, take_number(column())); }
  void near(auto& value, auto prediction) {
    assign(value, static_cast<std::uint64_t>(prediction) + unzigzag(take_number(column())));
  }
  void optional(std::optional<std::uint32_t>& value) {
    if (const std::uint64_t stored = take_number(column())) {
      assign(value.emplace(), stored - 1);
    }
  }
  void text(std::string& value) { value = take_sized(column()); }

 private:
  template <typename Value>
  static void assign(Value& value, std::uint64_t stored) {
    value = static_cast<Value>(stored);
    if (static_cast<std::uint64_t>(value) != stored) {
      throw_malformed();
    }
  }

  std::string_view& column() {
    if (next_ == columns_.size()) {
      columns_.push_back(take_sized(source_));
    }
    return columns_[next_++];
  }

  std::vector<std::string_view>& columns_;
  std::string_view& source_;
  std::size_t next_ = 0;
};

}  // namespace

std::string encode_changes(std::span<const change> changes) {
  const auto blanks = blank_changes();
  std::array<const change*, kind_count> last{};
  std::array<std::vector<std::string>, kind_count> columns;
  std::vector<std::size_t> kinds_in_order;
  std::string encoded;
  put_varint(encoded, changes.size());
  for (const change& each : changes) {
    const std::size_t kind = each.index();
    encoded.push_back(static_cast<char>(kind));
    if (last[kind] == nullptr) {
      last[kind] = &blanks[kind];
      kinds_in_order.push_back(kind);
    }
    column_writer writer{columns[kind]};
    std::visit(
        [&]<typename Row>(const Row& row) { fields(writer, row, std::get<Row>(*last[kind])); },
        each);
    last[kind] = &each;
  }
  for (const std::size_t kind : kinds_in_order) {
    for (const std::string& column : columns[kind]) {
      put_varint(encoded, column.size());
      encoded += column;
    }
  }
  return encoded;
}

std::vector<change> decode_changes(std::string_view encoded, std::size_t most_weight) {
  std::size_t weight = 0;
  const auto blanks = blank_changes();
  std::array<const change*, kind_count> last{};
  std::array<std::vector<std::string_view>, kind_count> columns;
  const std::string_view kinds = take_sized(encoded);
  if (kinds.size() > most_weight / weight_of_row) {
    throw_too_heavy();
  }
  std::vector<change> changes;
  changes.reserve(kinds.size());  // So those that are in it stay where they are.
  for (const char kind_byte : kinds) {
    const std::size_t kind = static_cast<std::uint8_t>(kind_byte);
    if (kind >= kind_count) {
      refuse_as_newer("change kind", kind);
    }
    const change& before = last[kind] != nullptr ? *last[kind] : blanks[kind];
    change& decoded = changes.emplace_back(blanks[kind]);
    column_reader reader{columns[kind], encoded};
    std::visit([&]<typename Row>(Row& row) { fields(reader, row, std::get<Row>(before)); },
               decoded);
    weight += weight_of(decoded);
    if (weight > most_weight) {
      throw_too_heavy();
    }
    last[kind] = &decoded;
  }
  const auto is_used_up = [](const std::vector<std::string_view>& of_kind) {
    return std::ranges::all_of(of_kind, [](std::string_view column) { return column.empty(); });
  };
  if (!encoded.empty() || !std::ranges::all_of(columns, is_used_up)) {
    throw_malformed();
  }
  return changes;
}

void require_known_codec(const block_row& row) {
  if (std::ranges::count(all_codecs(), codec{row.codec}) == 0) {
    refuse_as_newer("codec", row.codec);
  }
}

std::size_t weight_of(const change& what) {
  std::size_t weight = weight_of_row;
  if (const auto* inode = std::get_if<inode_row>(&what)) {
    weight += inode->target.size();
  } else if (const auto* entry = std::get_if<entry_row>(&what)) {
    weight += entry->name.size();
  } else if (const auto* xattr = std::get_if<xattr_row>(&what)) {
    weight += xattr->name.size() + xattr->value.size();
  } else if (const auto* drop = std::get_if<drop_xattr>(&what)) {
    weight += drop->name.size();
  }
  return weight;
}

}  // namespace pleat::fs
