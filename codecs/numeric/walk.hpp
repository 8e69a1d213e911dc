#pragma once

/// The walk through a plane, which the encoder and the decoder share so that they cannot disagree.
/// They differ in their `Coder`, which has:
///
///   decodes                           whether the plane is to be filled in, or is known
///   repeats(context, known) -> bool   codes whether a chunk carries on the flat one before it
///   miss(fills, scale, known)         codes a miss, or `is_fill`

#include <cstring>

#include "numeric/filters.hpp"
#include "numeric/scales.hpp"

namespace pleat::detail {

/// In place of a miss: the sample is the fill value.
inline constexpr std::int64_t is_fill = -1;

/// Which of four neighbours are fills.
inline constexpr unsigned fill_contexts = 16;
inline constexpr unsigned repeat_contexts = 8;

template <class Cpu, class Coder, bool has_fill>
class plane_walk {
 public:
  PLEAT_INLINE plane_walk(plane_stack planes, Coder& coder)
      : coder_{coder},
        values_{planes[0]->values()},
        misses_{planes[0]->misses()},
        fills_{planes[0]->fills()},
        above_{planes[0]->above()},
        background_{planes[0]->background},
        holes_{planes[0]->fill == fill_kind::hole} {
    const geometry& shape = planes[0]->shape();
    far_above_ = std::max(shape.row, chunk_size + 1);
    far_behind_ = shape.slice != 0 ? shape.slice : far_above_ + 1;
    const bool follows = planes.size() > 1 && planes[1]->fill != fill_kind::none;
    other_fills_ = follows ? planes[1]->fills() : fills_ - far_behind_;
  }

  PLEAT_INLINE void code_chunk(std::size_t at, const value_filter& values,
                               const miss_filter& misses) {
    if (flat_ && coder_.repeats(repeat_context(at), !Coder::decodes && carries_on(at))) {
      repeat_chunk(at);
      return;
    }
    chunk_sums far_values;
    chunk_sums far_misses;
    values.start_chunk(Cpu{}, at, far_values);
    misses.start_chunk(Cpu{}, at, far_misses);
    std::uint64_t far_fills = 0;
    if constexpr (has_fill) {
      far_fills = eight(fills_ + at - far_above_) << 1 | eight(fills_ + at - far_above_ + 1) << 2 |
                  eight(other_fills_ + at) << 3;
    }
    std::uint32_t changes = 0;
    unsigned fill_count = 0;
    for (std::size_t lane = 0; lane < chunk_size; ++lane, far_fills >>= 8) {
      const std::int32_t before = before_;
      const forecast guess = values.predict(values_ + at + lane, before, far_values[lane]);
      const unsigned scale = scale_of(misses.expect(recent_, far_misses[lane]));
      code_sample(at + lane, guess, (far_fills & 0xFF) | filled_, scale);
      changes |= static_cast<std::uint32_t>(before_ ^ before);
      fill_count += filled_;
    }
    flat_ = fill_count == 0 ? changes == 0 : fill_count == chunk_size;
  }

 private:
  static constexpr std::uint64_t all_fills = 0x0101010101010101;

  PLEAT_INLINE static std::uint64_t eight(const std::uint8_t* fills) {
    return load_le<std::uint64_t>(fills);
  }

  PLEAT_INLINE void code_sample(std::size_t at, const forecast& guess, unsigned fills,
                                unsigned scale) {
    std::int64_t miss = 0;
    if constexpr (!Coder::decodes) {
      miss = has_fill && fills_[at] != 0 ? is_fill : guess.miss_of(values_[at]);
    }
    miss = coder_.template miss<has_fill>(fills, scale, miss);
    if (has_fill && miss == is_fill) {
      filled_ = 1;
      before_ = holes_ ? plane::paint(before_, (values_ + at)[-above_]) : background_;
      miss = holes_ ? usual_miss() : guess.miss_of(before_);
    } else {
      filled_ = 0;
      before_ = Coder::decodes ? guess.value_at(static_cast<std::uint32_t>(miss)) : values_[at];
    }
    if constexpr (Coder::decodes) {
      values_[at] = before_;
      if constexpr (has_fill) {
        fills_[at] = static_cast<std::uint8_t>(filled_);
      }
    }
    // Misses are summed as signed numbers. Those that pass 31 bits need only be large.
    misses_[at] = static_cast<std::int32_t>(std::min<std::int64_t>(miss, INT32_MAX));
    recent_.add(miss);
  }

  [[nodiscard]] PLEAT_INLINE std::int32_t usual_miss() const {
    const std::int64_t mean = recent_.slow >> recent_misses::mean_precision;
    return static_cast<std::int32_t>(std::min<std::int64_t>(mean, INT32_MAX));
  }

  /// Whether the chunk at `at` is all like the sample just coded.
  [[nodiscard]] PLEAT_INLINE bool carries_on(std::ptrdiff_t at) const {
    if (has_fill && (filled_ != 0 || eight(fills_ + at) != 0)) {
      return eight(fills_ + at) == all_fills * filled_;
    }
    std::int32_t changes = 0;
    for (std::size_t lane = 0; lane < chunk_size; ++lane) {
      changes |= (values_ + at)[lane] ^ before_;
    }
    return changes == 0;
  }

  [[nodiscard]] PLEAT_INLINE unsigned repeat_context(std::size_t at) const {
    const bool behind = filled_ != 0 ? eight(other_fills_ + at) == all_fills
                                     : carries_on(static_cast<std::ptrdiff_t>(at - far_behind_));
    const bool above = carries_on(static_cast<std::ptrdiff_t>(at - far_above_));
    return filled_ | (above ? 2 : 0) | (behind ? 4 : 0);
  }

  PLEAT_INLINE void repeat_chunk(std::size_t at) {
    const bool painted = has_fill && holes_ && filled_ != 0;
    std::fill_n(misses_ + at, chunk_size, painted ? usual_miss() : 0);
    if constexpr (!Coder::decodes) {
      before_ = values_[at + chunk_size - 1];
    } else {
      store_le(fills_ + at, all_fills * filled_);
      if (painted) {
        for (std::int32_t& value : std::span{values_ + at, chunk_size}) {
          value = before_ = plane::paint(before_, (&value)[-above_]);
        }
      } else {
        std::fill_n(values_ + at, chunk_size, before_);
      }
    }
  }

  Coder& coder_;
  std::int32_t* values_;
  std::int32_t* misses_;
  std::uint8_t* fills_;
  const std::uint8_t* other_fills_;
  std::ptrdiff_t above_;
  std::size_t far_above_;
  std::size_t far_behind_;
  std::int32_t background_;
  bool holes_;

  recent_misses recent_;
  std::int32_t before_ = 0;
  unsigned filled_ = 0;  ///< Whether the sample before is a fill.
  bool flat_ = false;    ///< Whether the chunk before is all fills, or all one other value.
};

template <bool has_fill, class Cpu, class Coder>
PLEAT_INLINE void walk_segments(const plane_model& model, plane_stack planes, Coder& coder) {
  const std::vector<tap> stencil = value_stencil(planes[0]->shape(), planes.size() - 1);
  std::vector<far_term> value_terms;
  std::vector<far_term> miss_terms;
  const miss_filter misses{model.spread, planes, miss_terms};
  plane_walk<Cpu, Coder, has_fill> walk{planes, coder};
  std::size_t at = 0;
  for (const predictor& guess : model.segments) {
    const value_filter values{model, guess, stencil, planes, value_terms};
    const std::size_t end =
        std::min(at + (std::size_t{1} << model.segment_bits), planes[0]->size());
    for (; at < end; at += chunk_size) {
      walk.code_chunk(at, values, misses);
    }
  }
}

template <class Cpu, class Coder>
PLEAT_INLINE void walk_plane(Cpu /*cpu*/, const plane_model& model, plane_stack planes,
                             Coder& coder) {
  if (planes[0]->fill == fill_kind::none) {
    walk_segments<false, Cpu>(model, planes, coder);
  } else {
    walk_segments<true, Cpu>(model, planes, coder);
  }
}

}  // namespace pleat::detail
