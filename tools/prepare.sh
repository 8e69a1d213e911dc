# shellcheck shell=bash
# Shared by the scripts in tools/ and by .ci/run: installs what is missing and builds.
# Everything that it says goes to standard error, and it reads nothing from standard input.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_root=${PLEAT_BUILD_ROOT:-$root/.build}

# shellcheck disable=SC2034  # Each script picks the lists that it needs.
{
  build_packages=(g++ cmake ninja-build pkg-config fuse3 libfuse3-dev libsqlite3-dev libzstd-dev
    liblzma-dev libxxhash-dev libboost-iostreams-dev libcli11-dev libfmt-dev
    nlohmann-json3-dev)
  test_packages=(libgtest-dev libgmock-dev librapidcheck-dev acl attr bindfs bzip2 fio git gzip
    ncompress procps python3 rsync sqlite3 util-linux-extra bash-completion groff-base zsh)
  deb_packages=(dpkg-dev file)
  lint_packages=(clang libclang-rt-dev llvm clang-format clang-tidy shellcheck flake8 mypy
    libbenchmark-dev systemd)
  bench_packages=(python3 fuse3 zstd xz-utils bzip2 bzip3 flac jbigkit-bin p7zip-full
    squashfs-tools squashfuse btrfs-progs bindfs fio time git rsync sqlite3 eatmydata)
  corpus_packages=(xz-utils unzip poppler-utils netpbm flac jbigkit-bin bible-kjv)
}

say() { echo "${0##*/}: $*" >&2; }

install_packages() {
  local package missing=() as_root=()
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    needed_elsewhere=$*
    return
  fi
  local installed
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
  for package; do
    grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  if ((EUID == 0)); then
    say "installing with apt: ${missing[*]}"
  elif command -v sudo >/dev/null; then
    say "installing with apt, through sudo: ${missing[*]}"
    as_root=(sudo)
  else
    say "there is no sudo; as root, run: apt-get update && apt-get install ${missing[*]}"
    exit 1
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq
    -o DPkg::Lock::Timeout=120)
  "${apt[@]}" update </dev/null >&2 || say "apt-get update failed; trying the lists that are here"
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >&2
}

# configure NAME [CMAKE-OPTION...]: sets up $build_root/NAME, unless that is done.
configure() {
  local dir=$build_root/$1
  shift
  [[ -f $dir/build.ninja && $(cat "$dir/options" 2>/dev/null) == "$root $*" ]] && return
  mkdir -p "$dir"
  rm -f "$dir/CMakeCache.txt"
  if ! cmake -S "$root" -B "$dir" -G Ninja "$@" >"$dir/configure.log" 2>&1 </dev/null; then
    cat "$dir/configure.log" >&2
    [[ -z ${needed_elsewhere-} ]] ||
      say "install your system's versions of these Debian packages: $needed_elsewhere"
    exit 1
  fi
  echo "$root $*" >"$dir/options"
}

# build NAME TARGETS [CMAKE-OPTION...]: brings $build_root/NAME up to date, silently if it is.
build() {
  local name=$1 targets
  read -ra targets <<<"$2"
  shift 2
  mkdir -p "$build_root"
  (
    flock 9 # Both ends of a pipeline may be tools/run.
    configure "$name" "$@"
    local ninja=(ninja -C "$build_root/$name" -j "$(nproc)")
    [[ $("${ninja[@]}" -n "${targets[@]}" 2>&1) == *"no work to do"* ]] && exit
    say "building in ${build_root#"$PWD"/}/$name"
    [[ -t 2 ]] || ninja+=(--quiet)
    "${ninja[@]}" "${targets[@]}" >&2
  ) 9>"$build_root/$name.lock" </dev/null
}
