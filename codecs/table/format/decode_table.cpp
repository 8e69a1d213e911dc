// The table codec. Text is cut into regions, rows and cells; the cells are predicted from their
// neighbours; and all that is left as text, from every region, goes into one pool for bwt or lz.
// docs/internals/codecs/table.md has the layout.

#include "registry.hpp"
#include "scratch.hpp"
#include "table/format/cell_coder.hpp"
#include "table/format/wide_text.hpp"
#include "table/table.hpp"

namespace pleat::detail {
namespace table {
namespace {

void decode_text(reader& in, isa cpu, byte_span text) {
  const std::size_t pool_size = in.varint(text.size());
  const scratch<std::uint8_t> memory{pool_size + spelling::slack};
  std::fill_n(memory.data() + pool_size, spelling::slack, 0);
  const byte_span pooled = memory.span().first(pool_size);
  const auto method = static_cast<codec>(in.byte());
  require(method <= codec::bwt, "the pool has the wrong codec");
  codec_for(method).decode(in.section(), cpu, pooled);

  reader pool{pooled};
  while (!text.empty()) {
    const std::uint64_t code = in.varint(2 * text.size() + 1);
    const byte_span part = text.first(code / 2);
    if (code % 2 == 0) {
      std::ranges::copy(pool.take(part.size()), part.begin());
    } else {
      require(part.size() <= max_region_size, "a table is too large");
      decode_cells(read_schema(pool.section(), part.size()), in, cpu, part);
    }
    text = text.subspan(part.size());
  }
  pool.expect_end();
  in.expect_end();
}

}  // namespace
}  // namespace table

void table_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  std::vector<table::stretch> stretches(in.varint(in.remaining()));
  if (stretches.empty()) {
    table::decode_text(in, cpu, data);
    return;
  }
  std::size_t left = data.size();
  for (table::stretch& part : stretches) {
    const std::uint64_t code = in.varint();
    part = {static_cast<table::encoding>(code % table::encodings), code / table::encodings};
    require(part.size <= left && (part.encoding == table::encoding::narrow || part.size % 2 == 0),
            "a stretch has an impossible size");
    left -= part.size;
  }
  require(left == 0, "the stretches end early");
  bytes text(in.varint(data.size() + data.size() / 2));
  table::decode_text(in, cpu, text);
  table::widen(text, stretches, data);
}

}  // namespace pleat::detail
