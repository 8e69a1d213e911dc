#pragma once

/// Moving bytes to and from Boost devices, which may move a few at a time, or none for a moment.
/// One that moves none for a quarter of a second is taken to be broken.

#include <pleat/detail/filter_core.hpp>

namespace pleat::detail {

/// Gives the part of `room` that it filled, which is empty at the end of the source.
[[nodiscard]] byte_view receive(const source_function& source, byte_span room);

void send(const sink_port& sink, byte_view data);

/// Passes on all that the next link of a chain holds. False if that went well, but what follows
/// then failed to flush: Boost hides why.
[[nodiscard]] bool drain(const sink_port& sink);

}  // namespace pleat::detail
