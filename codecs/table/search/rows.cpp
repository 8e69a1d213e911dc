#include "table/search/rows.hpp"

#include <bit>
#include <map>
#include <unordered_map>

#include "table/format/schema.hpp"
#include "table/search/aligned.hpp"
#include "table/search/lines.hpp"
#include "table/search/scan.hpp"

namespace pleat::detail::table {
namespace {

/// Fewer rows of a kind would not repay the description of their columns.
constexpr std::size_t least_rows = 12;

/// What rows of one kind have in common.
struct row_key {
  std::uint32_t field_count = 1;
  std::uint16_t prose_fields = 0;
  std::uint16_t layout = 0;  ///< Tells apart records of fixed width, or messages. 0 for none.
};

constexpr row_key stray_line{1, 1};

/// What comes before a stamp, the stamp, and three words: a level, a host, a process.
constexpr unsigned head_fields = 5;
constexpr row_key whole_message{head_fields + 1, 1U << head_fields, 1};
constexpr std::size_t least_messages = 48;

std::vector<std::string_view> lines_of(std::string_view text) {
  const char line_end = text.find('\n') == std::string_view::npos ? '\r' : '\n';
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, std::min(text.find(line_end), text.size() - 1) + 1));
    text.remove_prefix(lines.back().size());
  }
  return lines;
}

/// Never zero. Messages that start with the same words, numbers apart, are likely to go on alike.
std::uint16_t message_type(std::string_view message) {
  constexpr unsigned telling_words = 2;
  std::size_t hash = 0;
  for (unsigned count = 0; count < telling_words; ++count) {
    const std::string_view word = message.substr(0, message.find(' ', 1));
    hash = 31 * hash + (std::ranges::any_of(word, is_digit) ? 0 : hash_of(word));
    message.remove_prefix(word.size());
  }
  return static_cast<std::uint16_t>(hash % UINT16_MAX + 1);
}

class splitter {
 public:
  explicit splitter(std::string_view text) { rows_.text = text; }

  void at_delimiters(char delimiter) {
    const std::string_view text = rows_.text;
    for (std::size_t at = 0; at < text.size(); ++at) {
      start_row(&text[at]);
      for (; at < text.size() && !ends_line(text, at); ++at) {
        if (text[at] == delimiter) {
          cut(text.data() + at + 1);
        } else if (text[at] == '"') {
          at = skip_quoted(text, at);
        }
      }
      end_row();
    }
    even_out_ragged_rows();
  }

  void at_blanks() {
    const std::vector<std::string_view> lines = lines_of(rows_.text);
    std::vector<std::vector<std::uint32_t>> layouts;
    const std::vector<std::uint16_t> layout_of = find_layouts(lines, layouts);
    for (std::size_t row = 0; row < lines.size(); ++row) {
      const std::string_view line = without_line_end(lines[row]);
      start_row(line.data());
      if (layout_of[row] == 0) {
        cut_words(line);
      } else {
        cut_fixed(line, layouts[layout_of[row] - 1]);
      }
      end_row(0, layout_of[row]);
    }
  }

  void at_stamps(bool cuts_messages) {
    std::size_t led_in = 0;
    for (const std::string_view whole : lines_of(rows_.text)) {
      const std::string_view line = without_line_end(whole);
      start_row(line.data());
      const std::optional<stamp> time = find_stamp(line);
      if (!time) {
        end_row(stray_line.prose_fields);
        continue;
      }
      led_in += time->start > 0 ? 1 : 0;
      cut(line.data() + time->start);
      std::size_t at = time->end;
      for (unsigned field = 2; field < head_fields; ++field) {
        cut(line.data() + at);
        at = std::min(line.find(' ', line.find_first_not_of(' ', at + 1)), line.size());
      }
      cut(line.data() + at);
      if (cuts_messages) {
        cut_words(line.substr(at));
        end_row(0, message_type(line.substr(at)));
      } else {
        keys_.push_back(whole_message);
      }
    }
    // What leads in, such as a client's address, says most about the message if it stays beside it.
    const unsigned prose = 2 * led_in > keys_.size() && !cuts_messages ? 1 : 0;
    rows_.head = {head_fields + 1, prose};
  }

  split_rows finish() {
    start_row(rows_.text.data() + rows_.text.size());
    // The first row is a header or a fragment, as often as not; so is a last one with no end.
    keys_.front() = stray_line;
    keys_.back() = is_line_end(rows_.text.back()) ? keys_.back() : stray_line;
    const std::vector<row_kind> groups = group_rows();
    const std::size_t least = least_rows_to_afford(groups);
    for (std::size_t row = 0; row < keys_.size(); ++row) {
      const row_kind& group = groups[rows_.kind_of[row]];
      if (group.rows.size() < std::max(least, group.has_head ? least_messages : least_rows)) {
        keys_[row] = group.has_head ? whole_message : stray_line;
      }
    }
    rows_.kinds = group_rows();
    for (std::uint32_t row = 0; row < keys_.size(); ++row) {
      if (rows_.kinds[rows_.kind_of[row]].has_head) {
        rows_.head.rows.push_back(row);
      }
    }
    return std::move(rows_);
  }

 private:
  void cut(const char* at) {
    rows_.cuts.push_back(static_cast<std::uint32_t>(at - rows_.text.data()));
  }

  void start_row(const char* at) {
    rows_.first_cut.push_back(static_cast<std::uint32_t>(rows_.cuts.size()));
    cut(at);
  }

  void end_row(std::uint16_t prose_fields = 0, std::uint16_t layout = 0) {
    const auto count = static_cast<std::uint32_t>(rows_.cuts.size() - rows_.first_cut.back());
    keys_.push_back({count, prose_fields, layout});
  }

  void cut_words(std::string_view line) {
    const std::size_t end = line.find_last_not_of(' ') + 1;
    for (std::size_t at = 1; at < end; ++at) {
      if (line[at] == ' ' && line[at - 1] != ' ') {
        cut(&line[at]);
      }
    }
  }

  /// The blanks at the end of a field go to the next, whose anchor accounts for them.
  void cut_fixed(std::string_view line, const std::vector<std::uint32_t>& starts) {
    for (std::size_t index = 1; index < starts.size(); ++index) {
      cut(line.data() + (line.substr(0, starts[index]).find_last_not_of(' ') + 1));
    }
  }

  /// Lines of one length that start with the same letters may be records of one layout.
  static std::vector<std::uint16_t> find_layouts(const std::vector<std::string_view>& lines,
                                                 std::vector<std::vector<std::uint32_t>>& layouts) {
    constexpr std::size_t least_records = 32;
    using record_type = std::pair<std::size_t, std::string_view>;
    std::map<record_type, std::vector<std::uint32_t>> by_length;
    for (std::uint32_t row = 0; row < lines.size(); ++row) {
      const std::string_view line = without_line_end(lines[row]);
      const std::string_view name{line.begin(), std::ranges::find_if_not(line, is_letter)};
      by_length[{line.size(), name}].push_back(row);
    }
    std::vector<std::uint16_t> layout_of(lines.size());
    for (const auto& [type, rows] : by_length) {
      // Lines that have their length by chance are few, and far apart.
      if (rows.size() < least_records || rows.back() - rows.front() > 8 * rows.size()) {
        continue;
      }
      std::vector<std::string_view> records;
      records.reserve(rows.size());
      for (const std::uint32_t row : rows) {
        records.push_back(lines[row]);
      }
      std::vector<std::uint32_t> cuts = find_fixed_cuts(records);
      if (!cuts.empty()) {
        layouts.push_back(std::move(cuts));
        for (const std::uint32_t row : rows) {
          layout_of[row] = static_cast<std::uint16_t>(layouts.size());
        }
      }
    }
    return layout_of;
  }

  /// A row that is a little short or long joins the table around it, to keep its columns unbroken.
  void even_out_ragged_rows() {
    constexpr std::size_t steady = 8;
    std::uint32_t width = 0;
    for (std::size_t row = 0; row < keys_.size();) {
      const std::uint32_t count = keys_[row].field_count;
      std::size_t end = row;
      while (end < keys_.size() && keys_[end].field_count == count) {
        ++end;
      }
      if (end - row >= steady || count > width + 1) {
        width = end - row >= steady || width == 0 ? count : width;
      }
      for (; row < end; ++row) {
        keys_[row].field_count = 2 * count > width && count <= width + 1 ? width : count;
      }
    }
  }

  /// Columns are limited, and go to the commonest kinds. A field takes two, at a guess.
  [[nodiscard]] std::size_t least_rows_to_afford(const std::vector<row_kind>& groups) const {
    std::vector<std::pair<std::size_t, std::size_t>> rows_and_fields;
    rows_and_fields.reserve(groups.size());
    for (const row_kind& group : groups) {
      rows_and_fields.emplace_back(group.rows.size(),
                                   group.field_count - (group.has_head ? head_fields : 0));
    }
    std::ranges::sort(rows_and_fields, std::greater{});
    std::size_t columns = 0;
    for (const auto& [count, fields] : rows_and_fields) {
      columns += 2 * fields;
      if (columns > most_columns(rows_.text.size())) {
        return std::min(count + 1, rows_and_fields[0].first);
      }
    }
    return 0;
  }

  /// Rows with the same key are of one kind, unless they are so far apart as to be in two tables.
  std::vector<row_kind> group_rows() {
    constexpr std::uint32_t longest_absence = 1024;
    const bool is_log = rows_.head.field_count > 0;
    rows_.kind_of.clear();
    std::vector<row_kind> groups;
    std::unordered_map<std::uint64_t, std::uint32_t> latest;
    for (std::uint32_t row = 0; row < keys_.size(); ++row) {
      const row_key key = keys_[row];
      auto [found, is_new] = latest.try_emplace(std::bit_cast<std::uint64_t>(key));
      if (is_new || (key.prose_fields == 0 && !is_log &&
                     row - groups[found->second].rows.back() > longest_absence)) {
        found->second = static_cast<std::uint32_t>(groups.size());
        groups.push_back({key.field_count, key.prose_fields, is_log && key.layout != 0});
      }
      groups[found->second].rows.push_back(row);
      rows_.kind_of.push_back(found->second);
    }
    return groups;
  }

  split_rows rows_;
  std::vector<row_key> keys_;
};

}  // namespace

split_rows split(const region& part) {
  splitter rows{part.text};
  if (part.dialect == dialect::delimited) {
    rows.at_delimiters(part.delimiter);
  } else if (part.dialect >= dialect::log) {
    rows.at_stamps(part.dialect == dialect::worded_log);
  } else {
    rows.at_blanks();
  }
  return rows.finish();
}

}  // namespace pleat::detail::table
