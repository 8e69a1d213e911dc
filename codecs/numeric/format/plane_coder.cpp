// A coded plane. Each part goes step by step, and within a step stripe by stripe.
//
//   section  bits: the model (model.cpp), then the excess of each size that is past its buckets
//   section  bits: each size's offset within its bucket, over its miss's noise bits
//   section  rANS: a token for each miss

#include "numeric/format/plane_coder.hpp"

#include "numeric/format/contexts.hpp"
#include "numeric/format/lane_streams.hpp"
#include "numeric/format/value_filter.hpp"

namespace pleat::detail {
namespace {

PLEAT_INLINE word_lanes fill_mask(auto cpu, const plane& samples, std::size_t step) {
  word_lanes flags;
  load_flags(cpu, samples.fills(static_cast<std::ptrdiff_t>(step)), flags);
  return -flags;
}

/// A mask of the lanes in which `bit` of `meanings` is set.
PLEAT_INLINE word_lanes flag_mask(word_lanes meanings, unsigned bit) {
  return signed_shift(meanings << (31 - bit), 31);
}

PLEAT_INLINE unsigned bucket_of(portable_tag /*cpu*/, const buckets& cuts, std::uint32_t size) {
  return cuts.token_of(size);
}

/// Splits the entries of a step's tokens into their shares and their meanings.
PLEAT_INLINE void transpose(portable_tag /*cpu*/,
                            const std::array<const token_odds::entry*, stripe_count>& entries,
                            word_lanes& shares, word_lanes& meanings) {
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    shares[lane] = entries[lane]->share.start | std::uint32_t{entries[lane]->share.size} << 16;
    meanings[lane] = entries[lane]->meaning;
  }
}

#ifdef PLEAT_AVX2
/// `size` is below 2^31.
PLEAT_AVX2 inline unsigned bucket_of(avx2_tag /*cpu*/, const buckets& cuts, std::uint32_t size) {
  const auto* const firsts = reinterpret_cast<const __m256i*>(cuts.first.data());
  const __m256i sizes = _mm256_set1_epi32(static_cast<std::int32_t>(size));
  const __m256i beyond =
      _mm256_packs_epi32(_mm256_cmpgt_epi32(_mm256_loadu_si256(firsts), sizes),
                         _mm256_cmpgt_epi32(_mm256_loadu_si256(firsts + 1), sizes));
  return static_cast<unsigned>(_mm_popcnt_u32(~_mm256_movemask_epi8(beyond))) / 2 - 1;
}

PLEAT_AVX2 inline __m128i load_two(const token_odds::entry* low, const token_odds::entry* high) {
  return _mm_unpacklo_epi64(_mm_loadu_si64(low), _mm_loadu_si64(high));
}

PLEAT_AVX2 inline void transpose(avx2_tag /*cpu*/,
                                 const std::array<const token_odds::entry*, stripe_count>& entries,
                                 word_lanes& shares, word_lanes& meanings) {
  const auto left = reinterpret_cast<__m256>(
      _mm256_setr_m128i(load_two(entries[0], entries[1]), load_two(entries[4], entries[5])));
  const auto right = reinterpret_cast<__m256>(
      _mm256_setr_m128i(load_two(entries[2], entries[3]), load_two(entries[6], entries[7])));
  shares = reinterpret_cast<word_lanes>(_mm256_shuffle_ps(left, right, 0x88));
  meanings = reinterpret_cast<word_lanes>(_mm256_shuffle_ps(left, right, 0xDD));
}
#endif

/// Has the compiler read the lanes back from memory, which is quicker than picking them out.
PLEAT_INLINE void keep_in_memory(stripe_numbers& numbers) {
  asm("" : "+m"(numbers));
}

/// Each lane has an interval's start in its low half, and its size in the high one.
PLEAT_INLINE void store_shares(interval* to, word_lanes shares) {
  store_lanes(to,
              std::endian::native == std::endian::little ? shares : shares << 16 | shares >> 16);
}

PLEAT_INLINE void put_fields(bit_writer& out, word_lanes fields, word_lanes widths) {
#pragma GCC unroll 4
  for (std::size_t lane = 0; lane < stripe_count; lane += 2) {
    const unsigned both = widths[lane] + widths[lane + 1];
    if (both <= max_bits_at_once) [[likely]] {
      out.put(fields[lane] | std::uint64_t{fields[lane + 1]} << widths[lane], both);
    } else {
      out.put(fields[lane], widths[lane]);
      out.put(fields[lane + 1], widths[lane + 1]);
    }
  }
}

struct escape {
  std::uint32_t excess;
  unsigned order;  ///< Of its Golomb code.
};

void put_model_and_escapes(const plane_model& model, const plane& samples,
                           std::span<const escape> escapes, bytes& out) {
  bit_writer bits{model_bound_bits(model) + escapes.size() * golomb_size(UINT32_MAX, 0)};
  write_model(model, samples, bits);
  for (const auto [excess, order] : escapes) {
    bits.put_golomb(excess, order);
  }
  put_section(out, bits.written());
}

template <bool has_fill>
PLEAT_INLINE void encode_misses(auto cpu, const plane_model& model, plane_stack planes,
                                bytes& out) {
  const plane& samples = *planes[0];
  const std::size_t total = samples.steps() * stripe_count;
  const unsigned noise_bits = model.spread.noise_bits;
  std::vector<escape> escapes;
  bit_writer offsets{total * 32};
  const scratch<interval> all_shares{total};
  miss_contexts<has_fill> chooser{model.spread, planes};
  for (const segment& part : model.segments_of(samples)) {
    chooser.enter(part);
    for (std::size_t step = part.begin; step < part.end; ++step) {
      stripe_numbers contexts;
      const word_lanes scales = chooser.choose(cpu, step, contexts);
      const word_lanes is_fill = has_fill ? fill_mask(cpu, samples, step) : word_lanes{};
      const word_lanes misses = load_lanes(samples.misses() + step * stripe_count) & ~is_fill;
      const word_lanes sizes = misses >> noise_bits;
      stripe_numbers cuts;
      stripe_numbers capped;
      store_lanes(cuts.data(), scales);
      store_lanes(capped.data(), pick(is_fill, in_all_lanes(fill_size),
                                      unsigned_min(sizes, in_all_lanes(fill_size - 1))));
      keep_in_memory(contexts);
      keep_in_memory(cuts);
      keep_in_memory(capped);
      stripe_numbers tokens;
      std::array<const token_odds::entry*, stripe_count> entries;
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < stripe_count; ++lane) {
        tokens[lane] = bucket_of(cpu, scale_buckets[cuts[lane]], capped[lane]);
        entries[lane] = &chooser.odds(contexts[lane])[tokens[lane]];
      }
      word_lanes shares;
      word_lanes meanings;
      transpose(cpu, entries, shares, meanings);
      store_shares(&all_shares[step * stripe_count], shares);
      const word_lanes widths = ((meanings & meaning::width_mask) + noise_bits) & ~is_fill;
      const word_lanes firsts = meanings >> meaning::first_shift << noise_bits;
      put_fields(offsets, (misses - firsts) & ~(~word_lanes{} << widths), widths);
      const word_lanes is_escape = flag_mask(meanings, meaning::escape_bit);
      for (unsigned left = top_bits(cpu, is_escape); left != 0; left &= left - 1) {
        const int lane = std::countr_zero(left);
        const buckets& last = scale_buckets[cuts[lane]];
        escapes.push_back({sizes[lane] - last.first[escape_token], last.bits[escape_token]});
      }
      chooser.learn(step, contexts, tokens, meanings, is_fill);
    }
  }
  put_model_and_escapes(model, samples, escapes, out);
  put_section(out, offsets.written());
  put_lane_tokens(all_shares.span(), out);
}

/// Reads the misses of a plane, a step at a time.
template <class Cpu, bool has_fill>
class miss_decoder {
 public:
  PLEAT_INLINE miss_decoder(const spread_filter& spread, plane_stack planes, bit_reader& rare,
                            const padded_bytes& offsets, const padded_bytes& tokens)
      : chooser_{spread, planes},
        tokens_{tokens},
        offsets_{offsets},
        rare_{rare},
        noise_bits_{spread.noise_bits} {}

  PLEAT_INLINE void enter(const segment& part) { chooser_.enter(part); }

  PLEAT_INLINE word_lanes get(std::size_t step, word_lanes& is_fill) {
    stripe_numbers contexts;
    const word_lanes scales = chooser_.choose(Cpu{}, step, contexts);
    stripe_numbers points;
    store_lanes(points.data(), tokens_.points());
    keep_in_memory(contexts);
    keep_in_memory(points);
    stripe_numbers tokens;
    std::array<const token_odds::entry*, stripe_count> entries;
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < stripe_count; ++lane) {
      const token_odds& odds = chooser_.odds(contexts[lane]);
      tokens[lane] = odds.token_at(Cpu{}, points[lane]);
      entries[lane] = &odds[tokens[lane]];
    }
    word_lanes shares;
    word_lanes meanings;
    transpose(Cpu{}, entries, shares, meanings);
    tokens_.advance(Cpu{}, shares & 0xFFFF, shares >> 16);

    is_fill = has_fill ? flag_mask(meanings, meaning::fill_bit) : word_lanes{};
    word_lanes firsts = meanings >> meaning::first_shift;
    const word_lanes escapes = flag_mask(meanings, meaning::escape_bit);
    if (const unsigned escaped = top_bits(Cpu{}, escapes); escaped != 0) [[unlikely]] {
      firsts += get_excesses(escaped, scales);
    }
    const word_lanes widths = ((meanings & meaning::width_mask) + noise_bits_) & ~is_fill;
    const word_lanes misses = (firsts << noise_bits_) + offsets_.get(Cpu{}, widths);
    chooser_.learn(step, contexts, tokens, meanings, is_fill);
    return misses;
  }

  PLEAT_INLINE void expect_end() const {
    tokens_.expect_end(Cpu{});
    offsets_.expect_end();
    rare_.expect_end();
  }

 private:
  PLEAT_INLINE word_lanes get_excesses(unsigned escaped, word_lanes scales) {
    stripe_numbers sizes{};
    for (; escaped != 0; escaped &= escaped - 1) {
      const int lane = std::countr_zero(escaped);
      const unsigned order = scale_buckets[scales[lane]].bits[escape_token];
      sizes[lane] = static_cast<std::uint32_t>(rare_.get_golomb(order));
    }
    return load_lanes(sizes.data());
  }

  miss_contexts<has_fill> chooser_;
  lane_token_reader tokens_;
  lane_bit_reader offsets_;
  bit_reader& rare_;
  unsigned noise_bits_;
};

template <class Cpu, bool has_fill>
PLEAT_INLINE void decode_samples(const plane_model& model, plane_stack planes,
                                 miss_decoder<Cpu, has_fill>&& misses) {
  using flags = std::uint8_t __attribute__((vector_size(stripe_count)));
  const plane& samples = *planes[0];
  std::int32_t* const values = samples.values();
  std::uint8_t* const fills = samples.fills();
  const bool paints = samples.fill == fill_kind::hole;
  const word_lanes background = in_all_lanes(samples.background);
  const std::vector<tap> stencil = value_stencil(samples.shape(), planes.size() - 1);
  for (std::size_t index = 0; const segment& part : model.segments_of(samples)) {
    const value_filter filter{model, model.predictors[index++], stencil, planes, part};
    misses.enter(part);
    for (std::size_t step = part.begin, end = part.end; step < end; ++step) {
      word_lanes is_fill;
      const word_lanes miss = misses.get(step, is_fill);
      word_lanes value = filter.predict(Cpu{}, step).value_at(miss);
      if constexpr (has_fill) {
        value = pick(is_fill, paints ? filter.paint(step) : background, value);
        const flags filled = __builtin_convertvector(is_fill & 1, flags);
        std::memcpy(fills + step * stripe_count, &filled, sizeof filled);
      }
      store_lanes(values + step * stripe_count, value);
    }
  }
  misses.expect_end();
}

}  // namespace

void paint_holes(plane& samples, isa cpu) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    for (const segment& part : samples.segments(samples.steps())) {
      const std::ptrdiff_t above = samples.above(part.begin) * std::ptrdiff_t{stripe_count};
      for (std::size_t step = part.begin; step < part.end; ++step) {
        std::int32_t* const here = samples.values() + step * stripe_count;
        const word_lanes painted =
            paint_hole(load_lanes(here - stripe_count), load_lanes(here - above));
        store_lanes(here, pick(fill_mask(tag, samples, step), painted, load_lanes(here)));
      }
    }
  });
}

void find_misses(const plane_model& model, plane_stack planes, isa cpu) {
  const plane& samples = *planes[0];
  const std::vector<tap> stencil = value_stencil(samples.shape(), planes.size() - 1);
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    const std::int32_t* const values = samples.values();
    std::uint32_t* const misses = samples.misses();
    for (std::size_t index = 0; const segment& part : model.segments_of(samples)) {
      const value_filter filter{model, model.predictors[index++], stencil, planes, part};
      for (std::size_t step = part.begin, end = part.end; step < end; ++step) {
        const word_lanes value = load_lanes(values + step * stripe_count);
        store_lanes(misses + step * stripe_count, filter.predict(tag, step).miss_of(value));
      }
    }
  });
}

void encode_plane(const plane_model& model, plane_stack planes, isa cpu, bytes& out) {
  if (planes[0]->fill == fill_kind::none) {
    run_on(cpu, [&](auto tag) PLEAT_KERNEL { encode_misses<false>(tag, model, planes, out); });
  } else {
    run_on(cpu, [&](auto tag) PLEAT_KERNEL { encode_misses<true>(tag, model, planes, out); });
  }
  planes[0]->join_stripes();
}

void decode_plane(reader& in, plane_stack planes, isa cpu) {
  bit_reader rare{in.section()};
  const padded_bytes offsets{in.section()};
  const padded_bytes tokens{in.section()};
  const plane_model model = read_model(rare, planes);
  const auto decode = [&]<bool has_fill>(std::bool_constant<has_fill> /*kind*/) {
    run_on(cpu, [&](auto tag) PLEAT_KERNEL {
      decode_samples(
          model, planes,
          miss_decoder<decltype(tag), has_fill>{model.spread, planes, rare, offsets, tokens});
    });
  };
  if (planes[0]->fill == fill_kind::none) {
    decode(std::false_type{});
  } else {
    decode(std::true_type{});
  }
  planes[0]->join_stripes();
}

}  // namespace pleat::detail
