// Reads `.plt` streams from front to back. It builds each seek table again from the blocks that it
// has seen, and accepts only that one; so a stream that ends well is whole.

#include <utility>

#include <pleat/transcoder.hpp>

#include "format.hpp"
#include "gather.hpp"
#include "job_queue.hpp"
#include "unix_z.hpp"

namespace pleat {
namespace {

using detail::gather;
using detail::require_of_stream;
using detail::seek_table;
using detail::stream_header;

/// The stages without their parameters.
std::string names_in(const pipeline& stages) {
  std::string names;
  bool is_parameter = false;
  for (const char letter : stages.text()) {
    is_parameter = letter == ':' || (is_parameter && letter != ',');
    names.append(is_parameter ? 0 : 1, letter);
  }
  return names;
}

class plt_decompressor final : public transcoder {
 public:
  plt_decompressor(unsigned threads, std::string expected_stages)
      : expected_stages_{std::move(expected_stages)}, jobs_{threads} {}

  byte_view run(byte_view& input, demand wanted) override {
    try {
      while (!fault_ && !input.empty() && !jobs_.is_due()) {
        take(input);
      }
      if (!fault_ && input.empty() && wanted == demand::finish) {
        require_of_stream(has_read_stream_ && !header_ && part_.empty(), "it is cut short");
      }
    } catch (const error&) {
      fault_ = std::current_exception();
    }
    if (jobs_.is_due() || (!jobs_.is_empty() && (fault_ || wanted != demand::more))) {
      return output_ = jobs_.pop();
    }
    if (fault_) {
      std::rethrow_exception(fault_);
    }
    return {};
  }

 private:
  /// Takes what `input` has of the next header, block or table.
  void take(byte_view& input) {
    if (!header_) {
      take_header(input);
    } else if ((part_.empty() ? input.front() : part_.front()) == seek_table::marker) {
      take_table(input);
    } else {
      take_block(input);
    }
  }

  void take_header(byte_view& input) {
    gather(input, part_, stream_header::fixed_size);
    if (!stream_header::may_start_with(part_)) {
      require_of_stream(!has_read_stream_, "other bytes follow its end");
      throw error{"not a pleat stream"};
    }
    if (!gather(input, part_, stream_header::size_from(part_))) {
      return;
    }
    header_ = std::make_shared<const stream_header>(std::exchange(part_, {}));
    table_ = {.first_offset = header_->stored().size()};
    const std::string found = header_->stages() ? names_in(*header_->stages()) : "a codec";
    if (!expected_stages_.empty() && found != expected_stages_) {
      throw error{"the stream was made by " + found + ", not by " + expected_stages_};
    }
  }

  void take_block(byte_view& input) {
    if (!gather(input, part_, block_header_size) ||
        !gather(input, part_, block_header_size + read_block_header(part_).payload_size)) {
      return;
    }
    require_of_stream(table_.entries.size() < seek_table::max_entries, "a seek table is missing");
    const std::uint64_t number = table_.next_number();
    table_.entries.push_back(detail::table_entry::of(part_, *header_));
    auto decode = [header = header_, block = std::exchange(part_, {}), number] {
      return header->decode(block, number);
    };
    jobs_.push(detail::job_queue::job{std::move(decode)}, table_.entries.back().data_size);
  }

  void take_table(byte_view& input) {
    if (!gather(input, part_, seek_table::lead_size) ||
        !gather(input, part_, seek_table::size_from_lead(part_))) {
      return;
    }
    const bool ends_stream = table_.ends_stream = part_[1] != 0;
    require_of_stream(std::exchange(part_, {}) == table_.turn_over(*header_),
                      "its blocks are not those that its seek table lists");
    if (ends_stream) {
      header_.reset();
      has_read_stream_ = true;
    }
  }

  std::string expected_stages_;  ///< Empty if any stream will do.

  bytes part_;  ///< What has arrived of a header, a block or a table.
  std::shared_ptr<const stream_header> header_;  ///< Null between streams.
  seek_table table_;
  bool has_read_stream_ = false;
  std::exception_ptr fault_;  ///< Thrown once the blocks before it have been given.
  bytes output_;
  detail::job_queue jobs_;
};

/// Goes by the first byte, in which the two formats differ.
class any_decompressor final : public transcoder {
 public:
  explicit any_decompressor(unsigned threads) : threads_{threads} {}

  byte_view run(byte_view& input, demand wanted) override {
    if (!chosen_ && !input.empty() && input.front() == detail::unix_z_magic.front()) {
      chosen_ = make_unix_z_decompressor();
    } else if (!chosen_ && (!input.empty() || wanted == demand::finish)) {
      chosen_ = std::make_unique<plt_decompressor>(threads_, "");
    }
    return chosen_ ? chosen_->run(input, wanted) : byte_view{};
  }

 private:
  unsigned threads_;
  std::unique_ptr<transcoder> chosen_;
};

}  // namespace

std::unique_ptr<transcoder> make_decompressor(unsigned threads) {
  return std::make_unique<any_decompressor>(threads);
}

std::unique_ptr<transcoder> make_stage_decoder(const pipeline& stages) {
  return std::make_unique<plt_decompressor>(1, names_in(stages));
}

}  // namespace pleat
