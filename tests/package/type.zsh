#!/usr/bin/env zsh
# Usage: type.zsh bash|zsh PREFIX
# Types each line of standard input into that shell, on a terminal, with the completion that is
# installed in PREFIX. Prints the words that the line then has, each as <word>. Tab completes, and
# Ctrl-T inserts every match.
zmodload zsh/zpty
export TERM=dumb PREFIX_TO_TEST=$2 INPUTRC=/dev/null HISTFILE=/dev/null

# Prints what the shell says between the marks. The echo of what is typed never has them.
answer() {
  local text
  zpty -r shell text '*@@end*' || exit 1
  print -r -- ${${text##*@@begin}%%@@end*}
}

if [[ $1 == bash ]]; then
  zpty shell bash --norc --noprofile -i
  setup='XDG_DATA_DIRS=$PREFIX_TO_TEST/share; source /usr/share/bash-completion/bash_completion;
    bind "\C-t: insert-completions"'
else
  zpty shell zsh -f -i
  setup='fpath=($PREFIX_TO_TEST/share/zsh/*(/) $fpath); autoload compinit; compinit -u -D;
    bindkey -e; unsetopt auto_list;
    all() { _main_complete; compstate[insert]=all; compstate[list]= };
    zle -C all complete-word all; bindkey "^T" all'
fi
# Keys that arrive before the line editor has the terminal would be read as by a teletype.
zpty -w shell ${setup//$'\n'/}'; PS1=@@"ready "
  show() { printf @@%s begin; printf "<%s>" "$@"; printf "@@%s\n" end; }; show'
answer >/dev/null
while IFS= read -r keys; do
  zpty -r shell prompt_text '*@@ready*' || exit 1
  zpty -w shell $keys$'\C-a''show '
  answer
done
zpty -d shell
