#pragma once

#include "rows.hpp"
#include "sqlite.hpp"

namespace pleat::index {

/// Sets up an empty database as the index of the store `uuid`.
void create_schema(connection& db, const store_uuid& uuid);

/// Refuses anything but an index of the store `uuid` in a version that this build knows.
void verify_schema(connection& db, const store_uuid& uuid);

}  // namespace pleat::index
