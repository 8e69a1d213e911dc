// Writes a `.plt` stream. Blocks are cut by size and by flushes alone, so the bytes depend neither
// on the threads nor on how the input arrives.

#include <utility>

#include <pleat/transcoder.hpp>

#include "format.hpp"
#include "gather.hpp"
#include "job_queue.hpp"

namespace pleat {
namespace {

using detail::stream_header;

std::size_t block_size_for(const options& how, const stream_options& flow) {
  constexpr std::size_t mebibyte = 1 << 20;
  if (flow.block_size > max_stream_block_size) {
    throw error{"a stream's blocks hold at most " +
                    std::to_string(max_stream_block_size / mebibyte) + " MiB",
                std::errc::invalid_argument};
  }
  if (flow.block_size > 0) {
    return flow.block_size;
  }
  // Its inverse waits on memory at every byte, so a smaller block reads faster.
  if (how.codec == codec::bwt && how.level == level::standard) {
    return 2 * mebibyte;
  }
  if (how.level == level::fast) {
    return mebibyte;
  }
  // PPM starts each block knowing nothing, and is too slow for seeking anyway.
  return (how.level == level::max || how.codec == codec::ppm ? 16 : 4) * mebibyte;
}

class plt_compressor final : public transcoder {
 public:
  plt_compressor(const options& how, const stream_options& flow)
      : how_{how},
        block_size_{block_size_for(how, flow)},
        honours_flush_{flow.honour_flush},
        jobs_{flow.threads} {
    if (!flow.pipeline.empty()) {
      stages_.emplace(flow.pipeline);
    }
    // Wrong options show now, not at the first full block.
    (void)name_of(how.codec);
    (void)name_of(how.level);
    if (how.layout.width != 0) {
      (void)encode_block({}, {codec::delta, how.level, how.layout});
    }
  }

  byte_view run(byte_view& input, demand wanted) override {
    detail::refuse_input_after_end(is_finished_, input);
    const bool drains = wanted == demand::finish || (wanted == demand::flush && honours_flush_);
    output_.clear();
    while (!jobs_.is_due() && (!input.empty() || (drains && !data_.empty()))) {
      if (detail::gather(input, data_, block_size_) || drains) {
        submit_block();
      }
    }
    if (jobs_.is_due() || (drains && !jobs_.is_empty())) {
      put_block(jobs_.pop());
    } else if (wanted == demand::finish && !std::exchange(is_finished_, true)) {
      start();
      table_.ends_stream = true;
      detail::put_bytes(output_, table_.store(*header_));
    }
    return output_;
  }

 private:
  /// The header waits for the first block, which it is made from.
  void start() {
    if (!header_) {
      header_.emplace(data_, stages_);
      output_ = header_->stored();
      table_.first_offset = output_.size();
    }
  }

  void submit_block() {
    start();
    const std::size_t size = data_.size();
    auto encode = [this, data = std::exchange(data_, {}), how = how_, number = submitted_++] {
      return header_->encode(data, how, number);
    };
    jobs_.push(detail::job_queue::job{std::move(encode)}, size);
    if (const std::uint64_t record = std::uint64_t{how_.layout.width} * how_.layout.channels) {
      how_.layout.offset = (how_.layout.offset % record + record - size % record) % record;
    }
  }

  void put_block(const bytes& block) {
    if (table_.entries.size() == detail::seek_table::max_entries) {
      detail::put_bytes(output_, table_.turn_over(*header_));
    }
    table_.entries.push_back(detail::table_entry::of(block, *header_));
    detail::put_bytes(output_, block);
  }

  options how_;  ///< With the layout as it is in the next block.
  std::optional<pipeline> stages_;
  std::size_t block_size_;
  bool honours_flush_;

  std::optional<stream_header> header_;
  bytes data_;
  std::uint64_t submitted_ = 0;
  detail::seek_table table_;
  bytes output_;
  bool is_finished_ = false;
  detail::job_queue jobs_;  ///< Last: its jobs use the header.
};

}  // namespace

std::unique_ptr<transcoder> make_compressor(const options& how, const stream_options& flow) {
  return std::make_unique<plt_compressor>(how, flow);
}

}  // namespace pleat
