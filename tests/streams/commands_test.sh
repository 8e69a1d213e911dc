#!/usr/bin/env bash
# Usage: commands_test.sh PLEAT
# compress, decompress and analyze, as a user runs them.
set -euo pipefail
PATH=$(dirname "$(readlink -f "$1")"):$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
set -E
cd "$work"

# fails STATUS MESSAGE COMMAND...: the command exits so, and says one line that has MESSAGE.
fails() {
  local status=0 said
  said=$("${@:3}" 2>&1 >/dev/null) || status=$?
  [[ $status == "$1" && $said == *"$2"* && $said != *$'\n'* ]] && return
  echo "${*:3}: status $status, and said: $said" >&2
  return 1
}
holds() { [[ $(LC_ALL=C ls -A "$1") == "$(printf '%s\n' "${@:2}")" ]]; }
field() { grep -m 1 "\"$1\":" | tr -dc 0-9; }

seq 1 20000 >numbers

echo "files: the input is kept, with its mode and time; nothing is overwritten without -f"
mkdir files && cp numbers files/a && chmod 640 files/a && touch -d 2001-02-03 files/a
pleat compress files/a
[[ $(stat -c '%a %Y' files/a.plt) == $(stat -c '%a %Y' files/a) ]]
fails 1 "files/a.plt: it exists already; use -f" pleat compress files/a
fails 1 "files/a: it exists already" pleat decompress files/a.plt
pleat compress -f --rm --level max files/a && holds files a.plt
pleat decompress -t files/a.plt
pleat decompress --rm files/a.plt && holds files a && cmp files/a numbers
pleat compress -c --rm files/a >/dev/null && holds files a
fails 1 "it is also the output" pleat compress -f --rm -o files/a files/a
fails 1 "does not end in .plt" pleat decompress files/a
fails 1 "files: it is a directory" pleat compress files
fails 1 'no\x0a\x1bfile: No such file' pleat compress $'no\n\efile' files/a
holds files a a.plt

echo "pipes, threads, concatenation and tar"
pleat compress --codec ppm <files/a | pleat compress -d | cmp - numbers
pleat compress --pipeline bwt,mtf,rle,markov:order=8 - <files/a | pleat decompress | cmp - numbers
pleat compress -c -T1 --block-size 8K numbers |
  cmp - <(pleat compress -c -T3 --block-size 8K numbers)
pleat compress -c numbers /dev/null numbers | pleat decompress -T2 | cmp - <(cat numbers numbers)
tar -I 'pleat compress' -cf all.tar.plt numbers
tar -I 'pleat compress' -xOf all.tar.plt | cmp - numbers
compress -c numbers >old.Z && pleat decompress old.Z && cmp old numbers

echo "wrong usage"
fails 2 "use one of bwt, mtf, rle" pleat compress --pipeline bwt,zip numbers
fails 2 "use one of order" pleat compress --pipeline markov:depth=2 numbers
fails 2 "use one of auto" pleat compress --codec zip numbers
fails 2 "excludes" pleat compress --codec lz --pipeline mtf numbers
fails 2 "-o takes one input" pleat compress -o both numbers numbers
shown=$(script -qec 'pleat compress -c numbers' /dev/null </dev/null || true)
[[ $shown == *"not for a terminal"* ]]

echo "a failure or a signal leaves no output"
mkdir broken && head -c -1 files/a.plt >broken/cut.plt && cp numbers broken/plain.plt
fails 1 "broken/cut.plt: damaged stream: it is cut short" pleat decompress --rm broken/cut.plt
fails 1 "broken/plain.plt: not a pleat stream" pleat decompress broken/plain.plt
fails 1 "/dev/full: No space left" pleat compress -o /dev/full numbers
(ulimit -f 1 && fails 1 "File too large" pleat decompress -o broken/big files/a.plt)
mkfifo slow && exec 3<>slow
pleat compress -o broken/out slow &
until compgen -G 'broken/.pleat-*' >/dev/null; do kill -0 $! && sleep 0.01; done
kill -TERM $! && { wait $! || [[ $? == 143 ]]; }
holds broken cut.plt plain.plt

echo "analyze a file"
report=$(pleat analyze numbers)
[[ $report == *"type     text"*"at order 2"*"after differencing"*bwt*ppm* ]]
predicted=$(pleat analyze --json numbers | field stored_bytes)
real=$(pleat compress -c numbers | wc -c)
((predicted <= real && real < predicted + 100))
: >empty && [[ $(pleat analyze --json empty | field logical_bytes) == 0 ]]
fails 1 "neither a regular file nor a directory" pleat analyze slow

echo "analyze a tree: copies, links and holes take no room"
mkdir -p $'tree\xff/below' && cd $'tree\xff'
cp ../numbers one && cp one below/copy && ln one link && ln -s /usr away && truncate -s 1G hole
head -c 200000 /dev/urandom >noise
report=$(pleat analyze --json "$PWD")
[[ $report == *'tree\\xff"'*'"text"'*'"incompressible"'* ]]
[[ $report == *'"path_hex": "'*'ff"'* ]]
(($(field hole_bytes <<<"$report") == 2 ** 30))
(($(field duplicate_bytes <<<"$report") == $(wc -c <one)))
pleat pack . ../tree.pleat
for key in files directories logical_bytes; do
  (($(field $key <<<"$report") == $(pleat stats --json ../tree.pleat | field $key)))
done
data=$(($(field stored_bytes <<<"$report") - $(field metadata_bytes <<<"$report")))
((data > 200000 + predicted - 100 && data < 200000 + predicted + 100))
[[ $(pleat analyze .) == *"4 files and 2 directories"*save* ]]
