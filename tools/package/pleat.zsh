#compdef pleat

# Offers the paths inside the archive or store that is the first operand.
_pleat_member() {
  local archive=${(Q)line[1]/#\~\//$HOME/} mode name skipped
  local -a files directories expl
  compset -P '*/'
  command $program ls -l --depth 1 -- $archive "${(Q)IPREFIX}" 2>/dev/null </dev/null |
    while read -r mode skipped skipped skipped skipped name; do
      [[ $mode == l* ]] && name=${name%% -> *}
      name=${(g::)name:t}
      if [[ $mode == d* ]]; then directories+=($name); else files+=($name); fi
    done
  _description paths expl 'path in the archive'
  local result=1
  compadd "$expl[@]" -a files && result=0
  compadd "$expl[@]" -q -S / -a directories && result=0
  return result
}

_pleat_mount_options() {
  _values -s , 'mount option' \
    "level[how hard settling tries]:level:($levels)" \
    "codec[one codec for all data]:codec:($codecs)" \
    'cache[memory for decoded blocks]:size' \
    'threads[threads for each kind of work]:number' \
    'settle[how old data is when it is recompressed]:seconds:(off)' \
    'cold_after[how long data that was read at random keeps small blocks]:duration:' \
    'ro[read-only]' \
    '(allow_root)allow_other[let all users in]' \
    '(allow_other)allow_root[let root in]' \
    'auto_unmount[unmount if the daemon dies]' \
    'sync[make each write durable]' \
    'dev[allow devices]' \
    'suid[honour setuid and setgid bits]' \
    'noexec[run no programs]' \
    'nofail[for fstab]'
}

_pleat() {
  local curcontext=$curcontext state state_descr line program=${(Q)words[1]/#\~\//$HOME/}
  local -A opt_args
  local -a levels=(fast default max) codecs=(auto raw lz bwt delta table bilevel ppm)
  local -a stages=(bwt mtf rle delta lz77 lz78 lzw huffman arithmetic markov golomb gamma tunstall
    ppm)
  local -a help=('(- : *)'{-h,--help}'[show help]')

  _arguments -C $help '(- : *)'{-V,--version}'[show the version]' \
    '1:command:->command' '*::argument:->argument' && return
  if [[ $state == command ]]; then
    local -a subcommands=(
      'mount:mount an archive, or a store, which may be new'
      {unmount,umount}':unmount, and wait until all is durable'
      'compact:recompress now, and give back all free space'
      'stats:show the sizes before and after compression, by codec'
      'check:verify every block and the metadata'
      'pack:make an archive, or add to a store'
      'unpack:restore an archive or an unmounted store'
      'ls:list what is in an archive or an unmounted store'
      'cat:print a file from an archive or an unmounted store'
      'compress:compress each file to a .plt file'
      'decompress:restore each .plt or .Z file'
      'analyze:show how a file compresses, or what a store would save')
    _describe command subcommands
    return
  fi
  [[ $state == argument ]] || return

  local level="--level=[how hard to try]:level:($levels)" json='--json[print JSON]'
  local codec="(--pipeline)--codec=[use one codec]:codec:($codecs)"
  local volume='1:archive or store:_files'
  local -a force=('(-f --force)'{-f,--force}'[overwrite files]')
  local -a threads=('(-T --threads)'{-T+,--threads=}'[use so many threads]:number')
  local -a filter=($force $threads
    '(-c --stdout -o --output)'{-c,--stdout}'[write to standard output]'
    '(-c --stdout -o --output -t --test)'{-o+,--output=}'[write to this file]:file:_files'
    '(-o --output -t --test)'{-t,--test}'[decompress and verify, but write nothing]'
    '(-k --keep)--rm[remove each input once its output is durable]'
    '(-k --keep --rm)'{-k,--keep}'[keep each input]'
    '*:file:_files')
  local -a specs
  case $words[1] in
    mount)
      specs=('(-f --foreground)'{-f,--foreground}'[stay in the foreground]'
        '*-o+[mount options]:option:_pleat_mount_options' $volume '2:mount point:_directories') ;;
    unmount | umount)
      specs=('(-f --force)'{-f,--force}'[end it even while it is in use]'
        '1:mount point:_directories') ;;
    compact) specs=($level '1:store or mount point:_directories') ;;
    stats) specs=($json '1:store, archive or path in a mount:_files') ;;
    check) specs=('--repair[mend an unmounted store]' '1:store, archive or mount point:_files') ;;
    pack)
      specs=('--store[add to a store, creating it if need be]' $force $level $codec $threads
        '*--exclude=[leave out what matches]:glob' '1:source:_files' '2:archive or store:_files') ;;
    unpack) specs=($force $threads $volume '2:destination:_directories' '*:path:_pleat_member') ;;
    ls)
      specs=('(-l --long)'{-l,--long}'[show modes, owners, sizes and times]' $json
        '--depth=[go only so many levels down]:levels' $volume '2:path:_pleat_member') ;;
    cat)
      specs=('--offset=[start at this byte]:offset' '--length=[print at most so many bytes]:length'
        $volume '2:path:_pleat_member') ;;
    compress)
      specs=($filter '(-d --decompress)'{-d,--decompress}'[decompress instead]' $level $codec
        "(--codec)--pipeline=[use stages in place of a codec]:stage:_sequence -d compadd - $stages"
        '--block-size=[put so many bytes in a block]:size') ;;
    decompress) specs=($filter) ;;
    analyze) specs=($level $json '1:file or directory:_files') ;;
    *) return 1 ;;
  esac
  curcontext=${curcontext%:*:*}:pleat-$words[1]:
  _arguments -s -S : $help $specs
}

_pleat "$@"
