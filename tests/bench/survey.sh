# shellcheck shell=bash disable=SC2154,SC2034 # see compare.sh
# The time that a survey adds, beside heaptrack's.
# needs: heaptrack

contender[survey]="$build/alloc-shim|--survey|--"
contender[heaptrack]="heaptrack|--output|heaptrack-data"

compare_added() {
    echo "$1, ms added"
    shift
    rounds=3 race time 'glibc survey heaptrack' "$@"
    ratio 'survey / heaptrack' "$(minus "${best[survey]}" "${best[glibc]}")" "$(minus "${best[heaptrack]}" "${best[glibc]}")" 0.5
    against survey glibc
}

PYTHONMALLOC=malloc compare_added 'Python on malloc' /usr/bin/python3 -c 'import ast, json.decoder, argparse, inspect
for _ in range(20): ast.dump(ast.parse(inspect.getsource(argparse)))'
compare_added sqlite3 "${sqlite_work[@]}"
rm -f heaptrack-data*
