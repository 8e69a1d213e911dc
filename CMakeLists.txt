cmake_minimum_required(VERSION 3.22)
project(pleat VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A FUSE filesystem that compresses each type of data with its own codec")

# A project that takes pleat in gets the libraries alone, and needs only their dependencies.
option(PLEAT_BUILD_COMMAND "Build the pleat command, which needs FUSE" ${PROJECT_IS_TOP_LEVEL})
option(PLEAT_BUILD_VOLUME "Require pleat::volume, which needs SQLite and fmt" OFF)
option(PLEAT_WERROR "Treat compiler warnings as errors" OFF)
set(PLEAT_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests" ON)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
  endif()
endif()

# The vector code needs __builtin_shufflevector.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12)
  message(FATAL_ERROR "pleat needs g++ 12 or later, not ${CMAKE_CXX_COMPILER_VERSION}")
endif()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# Most of the time for a file goes to the standard headers and their templates, so the files of a
# target are compiled several at a time.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 16)
endif()

set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wnon-virtual-dtor -Wno-missing-field-initializers)
add_compile_definitions(_FILE_OFFSET_BITS=64)
if(PLEAT_WERROR)
  add_compile_options(-Werror)
endif()
if(PLEAT_SANITIZE)
  add_compile_options(-fsanitize=${PLEAT_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${PLEAT_SANITIZE})
endif()

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/pleat)
set(doc_directory ${CMAKE_INSTALL_DATAROOTDIR}/doc/pleat)
add_subdirectory(codecs)
add_subdirectory(streams)
if(PLEAT_BUILD_COMMAND OR PLEAT_BUILD_VOLUME)
  add_subdirectory(index)
  add_subdirectory(fs)
else()
  # Where it can be had, pleat::volume is there for whoever links it, and costs the others nothing.
  find_package(SQLite3 3.34 QUIET)
  find_package(fmt QUIET)
  if(SQLite3_FOUND AND fmt_FOUND)
    add_subdirectory(index EXCLUDE_FROM_ALL)
    add_subdirectory(fs EXCLUDE_FROM_ALL)
  endif()
endif()
if(PLEAT_BUILD_COMMAND)
  add_subdirectory(tools/cli)
  add_subdirectory(tools/package)
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(pleat-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT pleat_targets NAMESPACE pleat:: FILE pleat-targets.cmake
        DESTINATION ${package_directory})
install(FILES streams/pleat-config.cmake ${PROJECT_BINARY_DIR}/pleat-config-version.cmake
        DESTINATION ${package_directory})
install(FILES LICENSE RENAME copyright DESTINATION ${doc_directory})

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING AND PLEAT_BUILD_COMMAND)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tools/bench)
elseif(PROJECT_IS_TOP_LEVEL AND PLEAT_BUILD_COMMAND)
  add_subdirectory(tools/bench EXCLUDE_FROM_ALL)
endif()
