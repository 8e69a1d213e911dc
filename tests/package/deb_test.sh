#!/usr/bin/env bash
# Usage: deb_test.sh BUILD SOURCE
# The Debian package has the files that `cmake --install` gives, and depends on what they need.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"
source=$2

umask 022
cpack --config "$build/CPackConfig.cmake" -D CPACK_DEBIAN_COMPRESSION_TYPE=gzip >/dev/null
version=$(pleat --version)
deb=pleat_${version#pleat }_$(dpkg --print-architecture).deb
dpkg-deb -x "$deb" unpacked

DESTDIR=$PWD/installed cmake --install "$build" --prefix /usr --strip >/dev/null
diff -r --no-dereference installed unpacked || fail "the package and cmake --install differ"

shopt -s globstar
for file in bin/pleat sbin/mount.fuse.pleat lib/systemd/{system,user}/pleat@.service \
  share/man/{man1/pleat.1,man8/mount.fuse.pleat.8}.gz share/doc/pleat/docs/install.md \
  share/bash-completion/completions/pleat share/zsh/vendor-completions/_pleat \
  'lib/**/libpleat_'{codecs,streams,index,fs_{base,disk,format,store,settle,volume,archive},volume}.a \
  'lib/**/cmake/pleat/pleat-'{config,config-version,targets,volume-targets}.cmake; do
  compgen -G "unpacked/usr/$file" >/dev/null || fail "the package lacks $file"
done
for header in "$source"/{codecs,streams,fs/library}/include/**/*.hpp; do
  cmp "$header" "unpacked/usr/include/${header##*/include/}" || fail "the package lacks $header"
done
cmp "$source/LICENSE" unpacked/usr/share/doc/pleat/copyright || fail "the licence differs"
[[ $(unpacked/usr/bin/pleat --version) == "$version" ]] || fail "the command does not run"
[[ unpacked/usr/sbin/mount.fuse.pleat -ef unpacked/usr/bin/pleat ]] || fail "the helper is no link"
! grep -rIlF -e "$source/" -e "$build/" unpacked/usr/{lib,include} || fail "those name the checkout"
! dpkg-deb -c "$deb" | grep -vE '^([d-]rwxr-xr-x|-rw-r--r--|lrwxrwxrwx) root/root .* \./usr/' ||
  fail "those have the wrong mode, owner or place"

depends=$(dpkg-deb -f "$deb" Depends)
for package in libc6 'libstdc\+\+6' 'libfuse3-[0-9]+' libsqlite3-0 libzstd1 liblzma5 libxxhash0 \
  'libfmt[0-9]+' fuse3 pkgconf lib{boost,fmt,lzma,sqlite3,xxhash,zstd}-dev; do
  [[ ", $depends," =~ ,\ ${package}[,\ ] ]] || fail "$package is not in Depends: $depends"
done
finish
