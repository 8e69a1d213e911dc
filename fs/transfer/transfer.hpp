#pragma once

// The way into this layer: moving whole trees between real directories and archives or stores.

#include "transfer/pack/import.hpp"
#include "transfer/pack/list_source.hpp"
#include "transfer/pack/pack.hpp"
#include "transfer/unpack/unpack.hpp"
