// The table encoder: it tries each region in the dialects that may suit it, and keeps the smallest.

#include "lz/lz.hpp"
#include "table/format/cell_coder.hpp"
#include "table/format/characters.hpp"
#include "table/search/find_wide_text.hpp"
#include "table/search/plan.hpp"
#include "table/table.hpp"
#include "text/bwt.hpp"

namespace pleat::detail {
namespace table {
namespace {

constexpr std::size_t least_coded_region_size = 512;

struct coded_region {
  bytes pooled;  ///< The schema, with the columns' text.
  bytes cells;
};

/// A stretch from the middle, with enough rows to learn from; or all, if that would be most.
std::string_view sample_of(std::string_view text) {
  constexpr std::size_t least_sample_size = 65536;
  constexpr std::size_t least_sampled_rows = 100;
  const auto rows = static_cast<std::size_t>(std::ranges::count_if(text, is_line_end)) + 1;
  const std::size_t size =
      std::max({text.size() / 12, least_sample_size, least_sampled_rows * (text.size() / rows)});
  return 2 * size > text.size() ? text : text.substr((text.size() - size) / 2, size);
}

class block_encoder {
 public:
  block_encoder(level effort, isa cpu) : effort_{effort}, cpu_{cpu} {}

  void add(const region& part) {
    std::optional<coded_region> coded;
    if (part.dialect != dialect::prose && part.text.size() >= least_coded_region_size) {
      coded = encode_in_best_dialect(part);
    }
    if (coded) {
      end_prose();
      put_varint(regions_, 2 * part.text.size() + 1);
      put_bytes(regions_, coded->cells);
      put_section(pool_, coded->pooled);
    } else {
      prose_size_ += part.text.size();
      put_bytes(pool_, as_bytes(part.text));
    }
  }

  void finish(bytes& out) {
    end_prose();
    put_varint(out, pool_.size());
    codec method = codec::raw;
    bytes best = pool_;
    const auto consider = [&](codec id, bytes payload) {
      if (payload.size() < best.size()) {
        method = id;
        best = std::move(payload);
      }
    };
    consider(codec::lz, by_lz(pool_));
    if (effort_ != level::fast) {
      consider(codec::bwt, by_bwt(pool_));
    }
    out.push_back(static_cast<std::uint8_t>(method));
    put_section(out, best);
    put_bytes(out, regions_);
  }

 private:
  void end_prose() {
    if (prose_size_ > 0) {
      put_varint(regions_, 2 * prose_size_);
    }
    prose_size_ = 0;
  }

  [[nodiscard]] std::optional<coded_region> encode(const region& part) const {
    std::optional<parsed_table> table = parse(split(part));
    if (!table) {
      return std::nullopt;
    }
    plan_columns(*table, part.text.size(), effort_);
    coded_region coded;
    write_schema(table->schema, coded.pooled);
    // With its size before it, it must not make the pool larger than the text.
    if (coded.pooled.size() + sizeof(std::uint32_t) > part.text.size()) {
      return std::nullopt;
    }
    encode_cells(table->schema, history{table->cells.data()}, cpu_, coded.cells);
    return coded;
  }

  [[nodiscard]] static bytes by_lz(byte_view text) {
    bytes payload;
    lz_encode_quickly(text, payload);
    return payload;
  }

  [[nodiscard]] bytes by_bwt(byte_view text) const {
    bytes payload;
    bwt_encode(text, effort_, cpu_, payload);
    return payload;
  }

  [[nodiscard]] std::size_t pooled_size(byte_view text) const {
    return (effort_ == level::fast ? by_lz(text) : by_bwt(text)).size();
  }

  /// Fields that line up may be columns, or may be the words of messages that belong together. A
  /// trial on a sample tells. Nothing, if the region is best left as prose.
  [[nodiscard]] std::optional<coded_region> encode_in_best_dialect(const region& part) const {
    const std::string_view sample = effort_ == level::max ? part.text : sample_of(part.text);
    std::size_t least = pooled_size(as_bytes(sample));
    std::optional<coded_region> best;
    region winner;
    const auto attempt = [&](region way) {
      way.text = sample;
      std::optional<coded_region> coded = encode(way);
      const std::size_t size = coded ? coded->cells.size() + pooled_size(coded->pooled) : SIZE_MAX;
      if (size < least) {
        least = size;
        best = std::move(coded);
        winner = way;
      }
    };
    attempt(part);
    if (is_stamped(sample)) {
      attempt({.dialect = dialect::log});
      attempt({.dialect = dialect::worded_log});
    }
    if (best && sample.size() < part.text.size()) {
      winner.text = part.text;
      best = encode(winner);
    }
    // More rows have more kinds, and may want more columns than there can be.
    return !best && winner.dialect == dialect::worded_log ? encode({part.text, dialect::log})
                                                          : std::move(best);
  }

  level effort_;
  isa cpu_;
  bytes pool_;
  bytes regions_;
  std::size_t prose_size_ = 0;
};

}  // namespace
}  // namespace table

void table_encode(byte_view data, level effort, isa cpu, bytes& out) {
  const std::vector<table::stretch> stretches = table::find_stretches(data);
  const bytes narrowed = table::narrow(data, stretches);
  put_varint(out, stretches.size());
  for (const table::stretch& part : stretches) {
    put_varint(out, part.size * table::encodings + static_cast<unsigned>(part.encoding));
  }
  if (!stretches.empty()) {
    put_varint(out, narrowed.size());
    data = narrowed;
  }
  table::block_encoder block{effort, cpu};
  for (const table::region& part : table::find_regions(table::as_text(data))) {
    block.add(part);
  }
  block.finish(out);
}

}  // namespace pleat::detail
