cmake_minimum_required(VERSION 3.22)
project(pleat VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A FUSE filesystem that compresses each type of data with its own codec")

option(PLEAT_WERROR "Treat compiler warnings as errors" OFF)
set(PLEAT_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests" ON)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
  endif()
endif()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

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

add_subdirectory(codecs)
add_subdirectory(index)
add_subdirectory(fs)
add_subdirectory(tools)

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
