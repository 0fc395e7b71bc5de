#!/usr/bin/env bash
# The headers for GoogleTest and Catch2, against those frameworks.
# needs: libgtest-dev catch2 jq libxml2-utils
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

for header in gtest.hpp catch2.hpp; do
    expect 0 -- "${CXX:-g++}" -std=c++14 -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only -I"$root/preload/include" -include alloc_shim/$header -xc++ /dev/null
done
expect 0 -- "${CC:-gcc}" -std=c11 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -I"$root/preload/include" -include alloc_shim/testing.h -xc /dev/null
expect 0 -- "${CXX:-g++}" -fsyntax-only -I"$root/preload/include" "$programs/frameworks/prefixed.cpp"
compile gtest frameworks/with_gtest.cpp -O0 -lgtest -lgtest_main
catch_libraries=(-lCatch2Main -lCatch2)
[[ -e /usr/include/catch2/catch_test_macros.hpp ]] || catch_libraries=(-lCatch2WithMain)
compile catch frameworks/with_catch2.cpp -O0 "${catch_libraries[@]}"

# failing FRAMEWORK FILTER [FLAG]...: runs those tests, and prints the ones that the framework failed.
failing() {
    local program=$1 filter=$2 choice status
    shift 2
    if [[ $program == gtest ]]; then
        choice=(--gtest_filter="$filter" --gtest_output=xml:own.xml)
    else
        choice=("$filter" --reporter junit --out own.xml)
    fi
    "${runner:-launch}" "$@" "./$program" "${choice[@]}"
    status=$?
    cat own.xml
    echo "failed:" "$(xmllint --xpath '//testcase[failure]/@name' own.xml 2>/dev/null | sed -E 's/.*[".]([A-Za-z]+)(\/.*)?"/\1/' | sort -u | xargs)"
    return $((status != 0))
}

place="allocate.*$(at frameworks/subject.hpp allocate | sed 's/( |\$)//')"
echo 'function:allocate' >accepted
for program in gtest catch; do
    expect 1 '+^failed: Dirty DirtyThread$' '+this test has findings' "+malloc of 24 bytes on a hot path: $place" -- \
        failing $program 'Path.*' --warmup 2 --junit shim.xml --json shim.json
    holds xmllint --xpath '//testcase[failure][contains(@name, "Path.DirtyThread") or contains(@classname, "Path.DirtyThread")]' shim.xml
    expect 1 '+^failed: Dirty DirtyThread WarmsUp WarmsUpAgain$' -- failing $program 'Path.*'
    runner=shim expect 1 '+^failed: Dirty DirtyThread$' -- failing $program 'Path.*' WARMUP=2
    expect 1 '+^failed: Dirty DirtyThread$' -- failing $program 'Path.*' --warmup 2 --on-error continue
    expect 0 '+^failed: $' -- failing $program 'Path.*' --suppressions accepted
    runner='env' expect 0 '+^failed: $' -- failing $program 'Path.*'
    expect 134 -- launch --on-error abort ./$program

    expect 0 '+^failed: $' '+hot path assertion at .*with_.*cpp:[0-9]+: 1 entry, 0 allocations' -- failing $program Statement.Clean
    expect 1 '+^failed: Dirty$' '+own words' "+$place" '-went on' '-this test has' -- \
        failing $program Statement.Dirty --warmup 100 --budget 100
    expect 1 '+^failed: Dirty$' -- failing $program Statement.Dirty --warmup 1min
    expect 1 '+^failed: Past$' '+calloc of 7 bytes.*budget of 1' '+malloc of 24' '-went on' -- failing $program 'Limit.*' --budget 100
    expect 0 -- failing $program Limit.Past --suppressions accepted
    expect 1 '+^failed: Throws$' '+this test has findings' -- failing $program Statement.Throws
    runner='env' expect 1 '+^failed: Clean$' '+alloc-shim is not active' -- failing $program Statement.Clean
    expect 1 '+SURVEY is set' -- failing $program Statement.Clean --survey
    expect 0 -- failing $program Statement.Sleeps
    expect 0 -- failing $program Statement.Clean --forbid locks
    expect 1 '+^failed: Sleeps$' '+system call clock_nanosleep on a hot path' -- failing $program Statement.Sleeps --forbid syscalls
    expect 0 -- failing $program Statement.Sleeps --forbid syscalls --allow-calls clock_nanosleep
    expect 0 -- failing $program Statement.Clean --forbid heap,locks,syscalls
done

expect 1 '+FAILED.*Path.Dirty' '-FAILED.*Path.Clean' -- launch ./gtest --gtest_filter='Path.*' --gtest_brief=1
expect 1 -- launch ./gtest --gtest_filter=Path.Dirty --gtest_repeat=2 --gtest_recreate_environments_when_repeating
counted 2 'this test has findings'
expect 1 -- launch ./gtest --gtest_filter=Statement.AfterOthers
holds grep -Pzq 'the statement has findings:\n  calloc of 7(.*\n)+.*this test has findings:\n  malloc of 24' last

# The shim's own abort is no death, and a real one hides no finding.
for style in fast threadsafe; do
    GTEST_DEATH_TEST_STYLE=$style expect 1 '+^failed: Asserts DiesDirty Survives$' -- failing gtest 'Death.*'
    GTEST_DEATH_TEST_STYLE=$style runner=shim expect 1 '+^failed: Asserts DiesDirty Survives$' -- failing gtest 'Death.*' ON_ERROR=abort JSON=shim.json
done
