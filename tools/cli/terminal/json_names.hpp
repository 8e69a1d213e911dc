#pragma once

// Puts file names, which may be any bytes, into JSON.

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/printable.hpp"

namespace pleat::tool {

/// JSON has no way to say bytes that are not UTF-8, so such a name is also given in hexadecimal.
inline void put_name(nlohmann::ordered_json& object, const std::string& key,
                     const std::string& name) {
  if (fs::is_utf8(name)) {
    object[key] = name;
    return;
  }
  std::string digits;
  for (const char each : name) {
    digits += fmt::format("{:02x}", static_cast<unsigned char>(each));
  }
  object[key] = fs::printable(name);
  object[key + "_hex"] = digits;
}

}  // namespace pleat::tool
