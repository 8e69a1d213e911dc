# shellcheck shell=bash
# Completion of pleat(1), for bash-completion.

# Offers each of the words after the first with the first in front of it.
_pleat_offer() {
  local prefix=$1 word
  shift
  for word; do
    word=$prefix$word
    [[ $word == "$cur"* ]] && COMPREPLY+=("${word#"$kept"}")
  done
  [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace
}

_pleat_mount_option() {
  local last=${cur##*,}
  case $last in
    level=*) _pleat_offer "${cur%=*}=" "${levels[@]}" ;;
    codec=*) _pleat_offer "${cur%=*}=" "${codecs[@]}" ;;
    settle=*) _pleat_offer "${cur%=*}=" off ;;
    *)
      _pleat_offer "${cur%"$last"}" level= codec= cache= threads= settle= cold_after= \
        ro allow_other \
        allow_root auto_unmount sync dev suid noexec nofail
      ;;
  esac
}

# Prints a word without its quotes and backslashes. Nothing in it is run.
_pleat_unquote() {
  local word=$1
  if [[ $word == [\"\']* ]]; then
    word=${word//"${word:0:1}"/}
  else
    # shellcheck disable=SC2162  # Taking the backslashes out is the point.
    IFS= read word <<<"${word/#\~\//$HOME/}"
  fi
  printf %s "$word"
}

# Offers the paths inside the archive or store that is the first operand.
_pleat_member() {
  local typed mode name quoted
  typed=$(_pleat_unquote "$cur")
  while read -r mode _ _ _ _ name; do
    [[ $mode == l* ]] && name=${name%% -> *}
    [[ $mode == d* ]] && name+=/
    printf -v name %b "$name"
    [[ $name == "$typed"* ]] || continue
    # Readline would leave a dollar sign bare, since no such file is on the disk.
    printf -v quoted %q "$name"
    if [[ $cur == [\"\']* ]]; then
      [[ $name == *[\"\'\$\`\\![:cntrl:]]* ]] && continue
      quoted=${cur:0:1}$name
    fi
    COMPREPLY+=("${quoted#"$kept"}")
  done < <(command "$(_pleat_unquote "${words[0]}")" ls -l --depth 1 -- \
    "$(_pleat_unquote "${operands[0]}")" "${typed%"${typed##*/}"}" 2>/dev/null </dev/null)
  [[ ${COMPREPLY[0]-} == */ ]] && compopt -o nospace
}

_pleat() {
  # shellcheck disable=SC2034  # _init_completion sets all four.
  local cur prev words cword
  _init_completion -n =: || return
  # Readline replaces only what follows an opening quote, or the last equals sign or colon.
  local kept=${cur%"$2"}
  local levels=(fast default max) codecs=(auto raw lz bwt delta table bilevel ppm)
  local stages=(bwt mtf rle delta lz77 lz78 lzw huffman arithmetic markov golomb gamma tunstall ppm)
  local filter=(-c --stdout -o --output -t --test -f --force --rm -k --keep -T --threads)
  local with_value=(-o --output -T --threads --level --codec --pipeline --block-size --exclude
    --depth --offset --length)

  if ((cword == 1)); then
    if [[ $cur == -* ]]; then
      _pleat_offer "" -h --help -V --version
    else
      _pleat_offer "" mount unmount umount compact stats check pack unpack ls cat compress \
        decompress analyze
    fi
    return 0
  fi

  local command=${words[1]} options=()
  case $command in
    mount) options=(-f --foreground -o) ;;
    unmount | umount) options=(-f --force) ;;
    compact) options=(--level) ;;
    stats) options=(--json) ;;
    check) options=(--repair) ;;
    pack) options=(--store -f --force --level --codec --exclude -T --threads) ;;
    unpack) options=(-f --force -T --threads) ;;
    ls) options=(-l --long --json --depth) ;;
    cat) options=(--offset --length) ;;
    compress) options=("${filter[@]}" -d --decompress --level --codec --pipeline --block-size) ;;
    decompress) options=("${filter[@]}") ;;
    analyze) options=(--level --json) ;;
    *) return 0 ;;
  esac

  # The operands so far, and the option whose value is being typed.
  local operands=() option='' prefix='' past_options='' word
  for word in "${words[@]:2:cword-2}"; do
    if [[ $option ]]; then
      option=
    elif [[ $past_options || $word != -?* ]]; then
      operands+=("$word")
    elif [[ $word == -- ]]; then
      past_options=yes
    elif [[ " ${with_value[*]} " == *" $word "* ]]; then
      option=$word
    fi
  done
  if [[ ! $option && ! $past_options && $cur == -* ]]; then
    if [[ $cur != --*=* ]]; then
      _pleat_offer "" -h --help "${options[@]}"
      return 0
    fi
    option=${cur%%=*} prefix=${cur%%=*}=
  fi

  # Names of files are left to readline, which knows how to quote them.
  case $command,$option in
    mount,-o) _pleat_mount_option ;;
    *,-o | *,--output) compopt -o default ;;
    *,--level) _pleat_offer "$prefix" "${levels[@]}" ;;
    *,--codec) _pleat_offer "$prefix" "${codecs[@]}" ;;
    *,--pipeline)
      [[ $cur == *,* ]] && prefix=${cur%,*},
      _pleat_offer "$prefix" "${stages[@]}"
      compopt -o nospace
      ;;
    *,)
      case $command,${#operands[@]} in
        mount,1 | unmount,0 | umount,0 | compact,0 | unpack,1) compopt -o dirnames ;;
        *,0 | pack,1 | compress,* | decompress,*) compopt -o default ;;
        ls,1 | cat,1 | unpack,*) _pleat_member ;;
      esac
      ;;
  esac
  return 0
}

complete -F _pleat pleat
