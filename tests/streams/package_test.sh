#!/usr/bin/env bash
# Usage: package_test.sh find_package|FetchContent SOURCE BUILD COMPILER
# Builds and runs the project in package/, with no way to find what only the command needs.
set -euo pipefail
way=$1 source=$2 build=$3 compiler=$4
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

options=(-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 # Far quicker to compile.
  -DCMAKE_CXX_COMPILER="$compiler" -DPLEAT_DOCS="$source/docs" --no-warn-unused-cli)
for package in SQLite3 CLI11 fmt nlohmann_json GTest rapidcheck; do
  options+=("-DCMAKE_DISABLE_FIND_PACKAGE_$package=ON")
done
mkdir "$work/pkgconfig"
for module in libzstd liblzma libxxhash; do
  cp "$(pkg-config --variable=pcfiledir "$module")/$module.pc" "$work/pkgconfig"
done
export PKG_CONFIG_LIBDIR=$work/pkgconfig PKG_CONFIG_PATH=
options+=(-DPKG_CONFIG_USE_CMAKE_PREFIX_PATH=OFF)

if [[ $way == find_package ]]; then
  cmake --install "$build" --prefix "$work/prefix"
  "$work/prefix/bin/pleat" --version
  options+=(-DCMAKE_PREFIX_PATH="$work/prefix")
else
  # A repository of the files as they are now, committed or not.
  git=(git --git-dir "$work/pleat.git" --work-tree "$source" -C "$source")
  git init -q --bare -b main "$work/pleat.git"
  "${git[@]}" add CMakeLists.txt LICENSE codecs streams index fs
  "${git[@]}" -c user.name=test -c user.email= commit -q --no-gpg-sign --no-verify -m snapshot
  options+=(-DPLEAT_REPOSITORY="file://$work/pleat.git")
fi
cmake -S "$source/tests/streams/package" -B "$work/build" "${options[@]}"
cmake --build "$work/build" -j "$(nproc)"
ctest --test-dir "$work/build" --output-on-failure --no-tests=error
[[ ! $(ldd "$work/build/example_1") =~ fuse|sqlite ]]
