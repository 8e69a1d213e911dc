#!/usr/bin/env bash
# Usage: package_test.sh SOURCE BUILD COMPILER
# Builds the example in docs/archives.md against an installed pleat, and runs it on an archive and
# on a store. A project that takes pleat's source in must find the same target.
set -euo pipefail
source=$1 build=$2 compiler=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# The lines of the page's code block in that language.
code_in() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`/!p}" "$source/docs/archives.md"; }
mkdir app logs
code_in cpp >app/main.cpp
project=$'cmake_minimum_required(VERSION 3.22)\nproject(app CXX)\nadd_executable(app main.cpp)'
{ echo "$project" && code_in cmake; } >app/CMakeLists.txt

cmake --install "$build" --prefix prefix
cmake -S app -B installed -DCMAKE_CXX_COMPILER="$compiler" -DCMAKE_PREFIX_PATH="$work/prefix"
cmake --build installed
[[ ! $(ldd installed/app) =~ fuse ]]
printf 'first\nsecond\n' >logs/a.log
prefix/bin/pleat pack logs archive
prefix/bin/pleat pack --store logs store
[[ $(installed/app archive && installed/app store) == $'a.log: first\na.log: first' ]]

# shellcheck disable=SC2016  # The variable is CMake's.
sed -i 's/^find_package.*/add_subdirectory(${PLEAT_SOURCE} pleat)/' app/CMakeLists.txt
cmake -S app -B included -DCMAKE_CXX_COMPILER="$compiler" -DPLEAT_SOURCE="$source"
