// Cells are coded in reading order, each under the models of its column, so that any cell before
// it, in its own row or another, can serve to predict it.

#include "table/format/cell_coder.hpp"

#include <memory>
#include <utility>

#include "table/format/characters.hpp"
#include "table/format/miss_model.hpp"
#include "table/format/symbol_model.hpp"

namespace pleat::detail::table {
namespace {

class column_coder {
 public:
  explicit column_coder(const column& plan)
      : plan_{plan},
        forms_{plan.forms.size(), plan.entry_count == 0 ? plan.slot_bits : 0},
        entries_{plan.entry_count, plan.slot_bits},
        twins_{plan.key, plan.cell_count} {
    const auto numeric = std::ranges::find_if(plan.forms, &form::has_number);
    if (numeric != plan.forms.end()) {
      misses_ = std::make_unique<miss_model>(plan.predictor.usual_bits, numeric->scale);
    } else if (plan.forms.size() == 1) {
      constant_ = plan.forms.data();
    }
  }

  /// Fills in `cells[at]`. `in_last_row` is at its place in the last row of its kind. A decoder
  /// ignores `known`.
  PLEAT_INLINE const form& code(auto cpu, auto& stream, const history& cells, std::uint32_t at,
                                std::uint32_t in_last_row, const cell& known) {
    const std::uint32_t above = plan_.is_matrix ? in_last_row : std::exchange(last_, at);
    if (constant_ != nullptr) {
      cells[at] = {.above = above, .twin = above};
      return *constant_;
    }
    cells[at].above = above;
    twins_.link(cells, at);
    std::uint32_t hash = cells.hash_at(at, plan_.contexts);
    std::size_t index = 0;
    if (!entries_.is_trivial()) {
      index = entries_.code(cpu, stream, std::exchange(hash, 0), known.entry);
    }
    const bool is_listed = index < listed_.size();
    const entry found = is_listed ? listed_[index] : spell_out(cpu, stream, cells, at, hash, known);
    if (!is_listed && listed_.size() < plan_.entry_count) {
      listed_.push_back(found);
    }
    const form& shape = plan_.forms[found.form];
    cell& here = cells[at];
    here.form = found.form;
    here.number = found.number;
    here.complete(shape, cells[here.above]);
    here.surprise = shape.has_number() && !is_listed ? misses_->surprise() : (here.changed ? 4 : 0);
    return shape;
  }

 private:
  struct entry {
    std::uint64_t number;
    std::uint16_t form;
  };

  PLEAT_INLINE entry spell_out(auto cpu, auto& stream, const history& cells, std::uint32_t at,
                               std::uint32_t hash, const cell& known) {
    entry found{};
    if (!forms_.is_trivial()) {
      found.form = static_cast<std::uint16_t>(forms_.code(cpu, stream, hash, known.form));
    }
    const form& shape = plan_.forms[found.form];
    if (shape.has_number()) {
      const std::uint64_t guess = cells.predict(at, plan_.predictor, shape.scale);
      const unsigned hint = cells[at - plan_.predictor.guide].surprise;
      found.number = guess + misses_->code(cpu, stream, hint, shape.scale, known.number - guess);
    }
    return found;
  }

  const column& plan_;
  symbol_model forms_;
  symbol_model entries_;
  twin_finder twins_;
  std::unique_ptr<miss_model> misses_;
  std::vector<entry> listed_;
  const form* constant_ = nullptr;  ///< The only form, if it has no number.
  std::uint32_t last_ = 0;
};

/// Codes all the cells. `known` gives an encoder each one, and `take` is shown each as it is done.
PLEAT_INLINE void walk(auto cpu, auto& stream, const schema& table, auto known, auto take) {
  std::vector<column_coder> coders{table.columns.begin(), table.columns.end()};
  const auto end = static_cast<std::uint32_t>(first_cell + table.cell_count());
  std::vector<cell> ring(std::min(std::bit_ceil(end), remembered_cells));
  const history cells{ring.data(), static_cast<std::uint32_t>(ring.size() - 1)};
  std::vector<std::uint32_t> last_of_kind(table.kinds.size());
  std::uint16_t row_number = 0;

  for (std::uint32_t row = first_cell; row < end; ++row_number) {
    std::span<const std::uint16_t> columns;
    std::uint32_t above = 0;
    std::uint32_t place = 0;
    // One loop for the kind and the cells after it, so that the coder is inlined only once.
    for (unsigned index = 0;; index = columns[place++], above += above != 0 ? 1 : 0) {
      const std::uint32_t at = row + place;
      cells[at].row = row_number;
      const form& shape = coders[index].code(cpu, stream, cells, at, above, known(at));
      take(place, index, shape, cells[at].number);
      if (place == 0) {
        columns = table.kinds[cells[at].form];
        above = std::exchange(last_of_kind[cells[at].form], row);
        require(columns.size() < end - row, "a row has too many cells");
      }
      if (place == columns.size()) {
        break;
      }
    }
    row += place + 1;
  }
}

/// Turns cells back into text.
class typist {
 public:
  typist(const schema& table, byte_span text)
      : table_{table}, at_{text.data()}, end_{text.data() + text.size()} {
    for (const column& cells : table.columns) {
      lines_.push_back(cells.text);
    }
  }

  PLEAT_INLINE void start_row() { row_ = at_; }

  PLEAT_INLINE void put_cell(unsigned index, const form& shape, std::uint64_t number) {
    const style& how = shape.style;
    if (how.notation == notation::none) {
      indent(how, shape.prefix.size());
      put(shape.prefix);
      return;
    }
    const column& cells = table_.columns[index];
    const std::string_view body =
        how.notation == notation::text
            ? take_lines(lines_[cells.shares_text ? 0 : index], how.digits)
            : speller_.spell(how, number * cells.step);
    indent(how, shape.prefix.size() + body.size());
    put(shape.prefix);
    put(body);
    put(shape.suffix);
  }

  void expect_end() const { require(at_ == end_, "the rows end early"); }

 private:
  static constexpr std::size_t stride = spelling::slack;

  [[nodiscard]] PLEAT_INLINE std::size_t room() const { return end_ - at_; }

  PLEAT_INLINE void put(std::string_view text) {
    if (text.size() <= stride && room() >= stride) [[likely]] {
      std::memcpy(at_, text.data(), stride);
    } else {
      require(text.size() <= room(), "the rows pass the end");
      std::memcpy(at_, text.data(), text.size());
    }
    at_ += text.size();
  }

  PLEAT_INLINE void indent(const style& how, std::size_t width) {
    if (how.spaces == 0) {
      return;
    }
    std::size_t count = how.spaces;
    count -= how.anchor == anchor::width || how.anchor == anchor::end ? width : 0;
    count -= how.anchor >= anchor::start ? at_ - row_ : 0;
    if (count <= stride && room() >= stride) [[likely]] {
      std::memset(at_, ' ', stride);
    } else {
      require(count <= room(), "the rows pass the end");
      std::memset(at_, ' ', count);
    }
    at_ += count;
  }

  /// Leaves out the newline that ends the last of them.
  static std::string_view take_lines(std::string_view& lines, unsigned more) {
    std::size_t size = 0;
    for (unsigned line = 0; line <= more; ++line) {
      size = lines.find('\n', size) + 1;
      require(size != 0, "a column's text ends early");
    }
    return std::exchange(lines, lines.substr(size)).substr(0, size - 1);
  }

  const schema& table_;
  std::vector<std::string_view> lines_;
  spelling speller_;
  std::uint8_t* at_;
  std::uint8_t* end_;
  std::uint8_t* row_ = nullptr;
};

}  // namespace

void encode_cells(const schema& table, const history& cells, isa cpu, bytes& out) {
  std::size_t tokens = 0;
  std::size_t bits = 0;
  for (const column& plan : table.columns) {
    const std::size_t numbers = plan.has_numbers() ? plan.cell_count : 0;
    const std::size_t symbols = (plan.forms.size() > 1 ? plan.cell_count : 0) +
                                (plan.entry_count > 1 ? std::size_t{plan.cell_count} : 0);
    tokens += symbols * symbol_model::most_tokens + numbers * miss_model::most_tokens;
    bits += numbers * miss_model::most_bits;
  }
  stream_writer stream{tokens, bits};
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    walk(
        tag, stream, table, [&](std::uint32_t at) { return cells[at]; }, [](auto&&...) {});
  });
  stream.finish(out);
}

void decode_cells(const schema& table, reader& in, isa cpu, byte_span text) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    stream_reader stream{in};
    typist rows{table, text};
    const auto type = [&](std::uint32_t place, unsigned index, const form& shape,
                          std::uint64_t number) PLEAT_KERNEL {
      if (place == 0) {
        rows.start_row();
      } else {
        rows.put_cell(index, shape, number);
      }
    };
    walk(
        tag, stream, table, [](std::uint32_t /*at*/) { return cell{}; }, type);
    rows.expect_end();
    stream.finish();
  });
}

}  // namespace pleat::detail::table
