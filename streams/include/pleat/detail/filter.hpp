#pragma once

// The Boost.Iostreams concept that all of pleat's filters model. Not for direct use.

#include <algorithm>
#include <boost/iostreams/categories.hpp>
#include <boost/iostreams/detail/adapter/non_blocking_adapter.hpp>
#include <boost/iostreams/detail/streambuf/linked_streambuf.hpp>
#include <boost/iostreams/operations.hpp>
#include <boost/iostreams/pipeline.hpp>
#include <type_traits>

#include <pleat/detail/filter_core.hpp>

namespace pleat::detail {

class filter {
 public:
  using char_type = char;
  struct category : boost::iostreams::dual_use,
                    boost::iostreams::filter_tag,
                    boost::iostreams::multichar_tag,
                    boost::iostreams::closable_tag,
                    boost::iostreams::flushable_tag,
                    boost::iostreams::optimally_buffered_tag {};

  [[nodiscard]] std::streamsize optimal_buffer_size() const { return transfer_size; }

  template <class Source>
  std::streamsize read(Source& source, char* to, std::streamsize size) {
    const auto read_some = [&source](char* room, std::streamsize most) {
      if constexpr (std::is_base_of_v<std::streambuf, Source>) {
        // A stream buffer would wait for all that is asked of it, even from a pipe.
        if (source.sgetc() != std::streambuf::traits_type::eof()) {
          most = std::clamp<std::streamsize>(source.in_avail(), 1, most);
        }
      }
      return boost::iostreams::read(source, room, most);
    };
    return core_.read(read_some, to, size);
  }

  template <class Sink>
  std::streamsize write(Sink& sink, const char* from, std::streamsize size) {
    core_.write(port_to(sink), from, size);
    return size;
  }

  /// False tells `strict_sync` that bytes may still be held.
  template <class Device>
  bool flush([[maybe_unused]] Device& device) {
    if constexpr (is_sink<Device>) {
      core_.flush(port_to(device));
    }
    return honours_flush_;
  }

  template <class Device>
  void close([[maybe_unused]] Device& device, std::ios::openmode side) {
    if (side == std::ios::in) {
      core_.close_input();
    } else if constexpr (is_sink<Device>) {
      core_.close_output(port_to(device));
    }
  }

 protected:
  explicit filter(filter_core::factory make, bool honours_flush = true)
      : core_{std::move(make)}, honours_flush_{honours_flush} {}

 private:
  template <class Device>
  static constexpr bool is_sink =
      std::is_convertible_v<typename boost::iostreams::mode_of<Device>::type,
                            boost::iostreams::output>;

  /// The adapter that Boost closes with would wait for a broken sink for ever.
  template <class Sink>
  static sink_port port_to(boost::iostreams::non_blocking_adapter<Sink>& adapter) {
    return port_to(adapter.device_);
  }

  template <class Sink>
  static sink_port port_to(Sink& sink) {
    sink_port port{[&sink](const char* from, std::streamsize size) {
                     return boost::iostreams::write(sink, from, size);
                   },
                   nullptr};
    if constexpr (std::is_base_of_v<boost::iostreams::detail::linked_streambuf<char>, Sink>) {
      port.link = &sink;
    }
    return port;
  }

  filter_core core_;
  bool honours_flush_;
};

BOOST_IOSTREAMS_PIPABLE(filter, 0)

}  // namespace pleat::detail
