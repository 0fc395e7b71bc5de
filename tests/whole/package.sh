#!/usr/bin/env bash
# Consumers outside the checkout: find_package, pkg-config, FetchContent and the .deb.
# needs: ladspa-sdk
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

cp -r "$programs/consumer" . && cp "$root/docs/examples/mixer.cpp" consumer
compile mixer "$work/consumer/mixer.cpp"

consume() {
    local folder=$1
    shift
    cmake -S consumer -B "$folder" "$@" && cmake --build "$folder" -j 2 && ctest --test-dir "$folder" --output-on-failure
}

expect 0 -- cmake --install "$build" --prefix "$work/first"
mv first moved
expect 0 '+100% tests passed.* out of 7' -- consume found -DCMAKE_PREFIX_PATH="$work/moved"
expect 0 '+malloc gives 136, active 0' -- found/plain
expect 0 '+malloc gives 160' -- found/on_jemalloc
expect 0 '+liballoc_shim_alloc.so.1\]' -- readelf -d found/plain
expect 0 +--hot-functions -warning -- groff -man -Tascii -P-cbou -ww moved/share/man/man1/alloc-shim.1

read -ra flags < <(PKG_CONFIG_PATH=$(echo moved/lib*/pkgconfig) pkg-config --cflags --libs alloc-shim)
expect 0 -- cc consumer/uses_library.c "${flags[@]}" -o by_pkg_config
expect 0 '+malloc gives 136' -- ./by_pkg_config

strict=(-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -fsyntax-only -Imoved/include)
for compiler in 'gcc -xc -std=c11' 'clang -xc -std=c11' 'g++ -xc++ -std=c++17' 'clang++ -xc++ -std=c++20' 'g++ -xc++ -std=c++17 -fno-exceptions -fno-rtti'; do
    read -ra command <<<"$compiler"
    have "${command[0]}" || continue
    for header in moved/include/alloc_shim/*.h*; do
        [[ $header == *.hpp && $compiler != *++* ]] || expect 0 -- "${command[@]}" "${strict[@]}" - <<<"#include <${header#moved/include/}>"
    done
done

# This build also stands for a system that has jemalloc only as a shared library.
mkdir source && cp -r "$root"/{CMakeLists.txt,README.md,docs,lib,preload,scripts} source
git init -qb main source && git -C source add . && git -C source -c user.name=test -c user.email=test@example.invalid commit -qm all
expect 0 '+100% tests passed.* out of 7' -- consume fetched -DREPOSITORY="file://$work/source" -DALLOC_SHIM_BUNDLE_JEMALLOC=OFF
expect 0 '+malloc gives 160, active 1' -- fetched/_deps/alloc_shim-build/alloc-shim fetched/plain

if have dpkg-deb; then
    expect 0 -- cpack --config "$build/CPackConfig.cmake" -B deb
    expect 0 '+Depends:.*libdw1' "+Architecture: $(dpkg --print-architecture)" -- dpkg-deb --info deb/alloc-shim_*.deb
    dpkg-deb --extract deb/alloc-shim_*.deb unpacked
    expect 134 "+$(at "$work/consumer/mixer.cpp" 'the bug')" -- unpacked/usr/bin/alloc-shim --hot-functions Mixer::process ./mixer
    [[ $processor == x86_64 ]] && expect 0 +libzydis -- dpkg-deb --field deb/alloc-shim_*.deb Depends
    # These two systems are the tests' own, so there it is really installed.
    if [[ ${EMULATOR_SESSION:-}${IN_DEBIAN_ROOT:-} ]]; then
        expect 0 -- dpkg --install deb/alloc-shim_*.deb
        expect 134 "+$(at "$work/consumer/mixer.cpp" 'the bug')" -- /usr/bin/alloc-shim --hot-functions Mixer::process ./mixer
        expect 134 '+hot path: Mixer::process' -- env LD_PRELOAD=liballoc_shim.so ALLOC_SHIM_HOT_FUNCTIONS=Mixer::process ./mixer
        expect 0 -- dpkg --purge alloc-shim
    fi
fi
