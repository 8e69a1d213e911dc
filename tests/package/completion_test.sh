#!/usr/bin/env bash
# Usage: completion_test.sh BUILD bash|zsh
# Presses keys in a real shell. Its completion must offer just what --help shows, and complete names.
tests=$(dirname "$(realpath "$0")")
# shellcheck source=tests/package/common.sh
source "$tests/common.sh"
shell=$2

mkdir -p "my store" "tree/old logs" "spot one"
touch "spot file" "two words.plt" "tree/old logs/day one.log" "tree/it's \$here"
touch tree/12:30.log
ln -s "old logs" tree/link
pleat pack tree "an archive.pleat"
export HOME=$PWD

typed=() expected=() is_list=()
sorted() { tr -s '<>' '\n' | sed '/^$/d; s/[=,]$//' | sort -u | xargs -d '\n'; }
# gives KEYS WORD...: after those keys, in which % is Tab, the line has these words after "pleat".
gives() {
  typed+=("pleat ${1//%/$'\t'}") expected+=("$(printf '<%s>' pleat "${@:2}")") is_list+=("")
}
# offers WORDS START LISTER...: after those words, START has the matches that the lister prints.
offers() {
  local all
  all=$("${@:3}")
  typed+=("pleat $1 $2"$'\cT') expected+=("$(tr ' ' '\n' <<<"pleat $1 $all" | sorted)")
  is_list+=(yes)
}

offers "" "" commands
offers "" - options
all=$(commands)
for command in $all; do
  offers "$command" - options "$command"
done
offers "pack --level" "" levels
offers "pack --codec" "" codecs
offers "compress --pipeline" "" stages
all=$(mount_options)
for option in $all; do
  gives "mount -o ${option:0:-2}%X" mount -o "${option}X"
done

gives "unp%X" unpack X
case $shell in
  bash) gives "compress --lev%ma%" compress --level max ;;
  zsh) gives "compress --lev%ma%" compress --level=max ;;
esac
gives "compress --codec=bi%" compress --codec=bilevel
gives "compress --pipeline bwt,mt%" compress --pipeline bwt,mtf
gives "mount -o ro,level=ma%" mount -o ro,level=max
gives "mount -o level=max,codec=ta%" mount -o level=max,codec=table
gives "mount -o cache=1G,allow_o%" mount -o cache=1G,allow_other

gives "decompress tw%" decompress "two words.plt"
gives "decompress two\\ w%an%" decompress "two words.plt" "an archive.pleat"
gives "decompress 'two w%" decompress "two words.plt"
gives "compress --output=tw%" compress "--output=two words.plt"
gives "compress -o tw%" compress -o "two words.plt"
gives "compress -T tw%" compress -T tw
gives "mount my%X" mount "my store/X"
# Only a directory will do, so "spot file" is no match.
gives "mount -o ro an%-f sp%X" mount -o ro "an archive.pleat" -f "spot one/X"
gives "unmount sp%X" unmount "spot one/X"

gives "cat an%ol%d%" cat "an archive.pleat" "old logs/day one.log"
gives "cat --offset 5 'an archive.pleat' it%" cat --offset 5 "an archive.pleat" "it's \$here"
gives "ls ~/an%li%" ls "$HOME/an archive.pleat" link
gives "unpack an%out link old\\ l%d%" unpack "an archive.pleat" out link "old logs/day one.log"
gives "cat an%'old logs/d%" cat "an archive.pleat" "old logs/day one.log"
gives "cat an%12:3%" cat "an archive.pleat" 12:30.log
gives "cat missing ol%" cat missing ol

printf '%s\n' "${typed[@]}" |
  timeout 120 zsh -f "$tests/type.zsh" "$shell" "$prefix" >"$work/lines" || fail "no answer"
mapfile -t lines <"$work/lines"
for i in "${!typed[@]}"; do
  line=${lines[i]-}
  [[ ! ${is_list[i]} ]] || line=$(sorted <<<"$line")
  [[ $line == "${expected[i]}" ]] || fail "${typed[i]@Q} gives '$line', not '${expected[i]}'"
done
finish
