#include "table/rows.hpp"

#include <bit>
#include <map>
#include <unordered_map>

#include "table/aligned.hpp"
#include "table/lines.hpp"
#include "table/scan.hpp"

namespace pleat::detail::table {
namespace {

/// Fewer rows of a kind would not repay the description of their columns.
constexpr std::size_t least_rows = 12;

/// What rows of one kind have in common.
struct row_key {
  std::uint32_t field_count = 1;
  std::uint16_t prose_fields = 0;
  std::uint16_t layout = 0;  ///< Of a fixed width, counting from 1.
};

constexpr row_key stray_line{1, 1};

std::vector<std::string_view> lines_of(std::string_view text) {
  const char line_end = text.find('\n') == std::string_view::npos ? '\r' : '\n';
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, std::min(text.find(line_end), text.size() - 1) + 1));
    text.remove_prefix(lines.back().size());
  }
  return lines;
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

  void at_stamps() {
    for (const std::string_view line : lines_of(rows_.text)) {
      start_row(line.data());
      const std::optional<stamp> time = find_stamp(line);
      if (!time) {
        end_row(1);
      } else if (time->start == 0) {
        cut(line.data() + time->end);
        end_row(0b10);
      } else {
        cut(line.data() + time->start);
        cut(line.data() + time->end);
        end_row(0b101);
      }
    }
  }

  split_rows finish() {
    start_row(rows_.text.data() + rows_.text.size());
    // The first row is a header or a fragment, as often as not; so is a last one with no end.
    keys_.front() = stray_line;
    keys_.back() = is_line_end(rows_.text.back()) ? keys_.back() : stray_line;
    const std::vector<row_kind> all = group_rows();
    constexpr std::uint32_t unnumbered = UINT32_MAX;
    std::vector<std::uint32_t> numbers(all.size(), unnumbered);
    for (std::uint32_t row = 0; row < keys_.size(); ++row) {
      const std::uint32_t group = all[rows_.kind_of[row]].rows.size() < least_rows
                                      ? rows_.kind_of.front()
                                      : rows_.kind_of[row];
      if (numbers[group] == unnumbered) {
        numbers[group] = static_cast<std::uint32_t>(rows_.kinds.size());
        rows_.kinds.push_back({all[group].field_count, all[group].prose_fields});
      }
      rows_.kind_of[row] = numbers[group];
      rows_.kinds[numbers[group]].rows.push_back(row);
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

  /// Rows with the same key are of one kind, unless they are so far apart as to be in two tables.
  std::vector<row_kind> group_rows() {
    constexpr std::uint32_t longest_absence = 1024;
    std::vector<row_kind> groups;
    std::unordered_map<std::uint64_t, std::uint32_t> latest;
    for (std::uint32_t row = 0; row < keys_.size(); ++row) {
      const row_key key = keys_[row];
      auto [found, is_new] = latest.try_emplace(std::bit_cast<std::uint64_t>(key));
      if (is_new ||
          (key.prose_fields == 0 && row - groups[found->second].rows.back() > longest_absence)) {
        found->second = static_cast<std::uint32_t>(groups.size());
        groups.push_back({key.field_count, key.prose_fields});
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
  } else if (part.dialect == dialect::log) {
    rows.at_stamps();
  } else {
    rows.at_blanks();
  }
  return rows.finish();
}

}  // namespace pleat::detail::table
