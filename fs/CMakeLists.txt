# The filesystem, as layers. Each is a folder and a target, and may include only the layers that it
# links to, directly or not. tests/layout_test.py enforces that.

find_package(fmt REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

# pleat_add_layer(TARGET USES target... SOURCES file...)
function(pleat_add_layer target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;SOURCES")
  add_library(${target} STATIC ${arg_SOURCES})
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/fs>
    PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
  target_link_libraries(${target} PUBLIC ${arg_USES} PRIVATE fmt::fmt PkgConfig::xxhash)
endfunction()

add_subdirectory(base)
add_subdirectory(disk)
add_subdirectory(format)
add_subdirectory(store)
add_subdirectory(settle)
add_subdirectory(volume)
add_subdirectory(archive)
add_subdirectory(library)
if(PLEAT_BUILD_COMMAND)
  add_subdirectory(check)
  add_subdirectory(transfer)
  add_subdirectory(fuse)
endif()
