#pragma once

#include <string>
#include <string_view>
#include <system_error>

#include <pleat/error.hpp>

namespace pleat::fs {

/// Runs `action`, and makes any failure a `pleat::error` that begins with "SUBJECT: ".
template <typename Action>
auto about(std::string_view subject, Action action) {
  try {
    return action();
  } catch (const std::system_error& failure) {
    throw error{std::string{subject} + ": " + failure.what(),
                static_cast<std::errc>(failure.code().value())};
  }
}

}  // namespace pleat::fs
