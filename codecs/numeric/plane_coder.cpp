// A coded plane:
//
//   section  bits: the model (model.cpp), then each miss's offset within its bucket
//   section  rANS: a token for each miss, and one for each chunk that follows a flat chunk

#include "numeric/plane_coder.hpp"

#include "entropy/rans.hpp"
#include "numeric/walk.hpp"

namespace pleat::detail {
namespace {

/// All that is learnt in the course of a plane: a tally for each context.
class tallies {
 public:
  explicit tallies(const plane& samples)
      : all_(repeat_contexts, tally{tally::counts{tally::unit, tally::unit}}) {
    const unsigned copies = samples.fill == fill_kind::none ? 1 : fill_contexts;
    all_.reserve(repeat_contexts + copies * scale_count);
    for (unsigned copy = 0; copy < copies; ++copy) {
      all_.insert(all_.end(), scale_priors.begin(), scale_priors.end());
    }
  }

  [[nodiscard]] tally* data() { return all_.data(); }

  [[nodiscard]] PLEAT_INLINE static std::size_t of_miss(unsigned fills, unsigned scale) {
    return std::size_t{repeat_contexts} + fills * scale_count + scale;
  }

 private:
  std::vector<tally> all_;
};

struct rehearsal {
  static constexpr bool decodes = false;

  PLEAT_INLINE static bool repeats(unsigned /*context*/, bool known) { return known; }

  template <bool has_fill>
  PLEAT_INLINE static std::int64_t miss(unsigned /*fills*/, unsigned /*scale*/,
                                        std::int64_t known) {
    return known;
  }
};

struct encoder {
  static constexpr bool decodes = false;

  tally* contexts;
  bit_writer offsets;
  rans_encoder tokens;

  PLEAT_INLINE void put(tally& context, unsigned token) {
    tokens.put(context.odds(), token);
    context.count(token);
  }

  PLEAT_INLINE bool repeats(unsigned context, bool known) {
    put(contexts[context], known ? 1 : 0);
    return known;
  }

  template <bool has_fill>
  PLEAT_INLINE std::int64_t miss(unsigned fills, unsigned scale, std::int64_t known) {
    tally& context = contexts[tallies::of_miss(fills, scale)];
    if (has_fill && known == is_fill) {
      put(context, fill_token);
      return known;
    }
    const buckets& cuts = scale_buckets[scale];
    const unsigned token = std::min(cuts.token_of(static_cast<std::uint32_t>(known)), escape_token);
    put(context, token);
    if (token == escape_token) [[unlikely]] {
      offsets.put_golomb(known - cuts.first[token], cuts.bits[token]);
    } else {
      offsets.put(known - cuts.first[token], cuts.bits[token]);
    }
    return known;
  }
};

template <class Cpu>
struct decoder {
  static constexpr bool decodes = true;

  tally* contexts;
  bit_reader offsets;
  rans_decoder tokens;

  PLEAT_INLINE unsigned get(tally& context) {
    const unsigned token = tokens.get(Cpu{}, context.odds());
    context.count(token);
    return token;
  }

  PLEAT_INLINE bool repeats(unsigned context, bool /*known*/) {
    return get(contexts[context]) != 0;
  }

  template <bool has_fill>
  PLEAT_INLINE std::int64_t miss(unsigned fills, unsigned scale, std::int64_t /*known*/) {
    const unsigned token = get(contexts[tallies::of_miss(fills, scale)]);
    if (has_fill && token == fill_token) {
      return is_fill;
    }
    const buckets& cuts = scale_buckets[scale];
    if (token >= escape_token) [[unlikely]] {
      return static_cast<std::uint32_t>(cuts.first[token] + offsets.get_golomb(cuts.bits[token]));
    }
    return static_cast<std::uint32_t>(cuts.first[token] + offsets.get(cuts.bits[token]));
  }
};

}  // namespace

void rehearse_plane(const plane_model& model, plane_stack planes, isa cpu) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    rehearsal coder;
    walk_plane(tag, model, planes, coder);
  });
}

void encode_plane(const plane_model& model, plane_stack planes, isa cpu, bytes& out) {
  const plane& samples = *planes[0];
  tallies learnt{samples};
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    encoder coder{learnt.data(),
                  bit_writer{model_bound_bits(model) + samples.size() * golomb_size(UINT32_MAX, 0)},
                  rans_encoder{samples.size() + samples.size() / chunk_size}};
    write_model(model, samples, coder.offsets);
    walk_plane(tag, model, planes, coder);
    put_section(out, coder.offsets.written());
    coder.tokens.finish(out);
  });
}

void decode_plane(reader& in, plane_stack planes, isa cpu) {
  bit_reader offsets{in.section()};
  const byte_view tokens = in.section();
  const plane_model model = read_model(offsets, planes);
  tallies learnt{*planes[0]};
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    decoder<decltype(tag)> coder{learnt.data(), offsets, rans_decoder{tokens}};
    walk_plane(tag, model, planes, coder);
    coder.offsets.expect_end();
    coder.tokens.expect_end();
  });
}

}  // namespace pleat::detail
