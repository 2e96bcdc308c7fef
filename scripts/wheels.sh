#!/bin/sh
# wheels.sh UV   sees that the newest libraries have wheels on every supported system and Python
set -eu

uv=$1 status=0
resolved() {
    "$uv" pip compile --quiet --no-header --no-annotate pyproject.toml --extra all \
        --python-platform "$system" --python-version "$python" "$@"
}

for system in x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin \
    x86_64-manylinux_2_34 aarch64-manylinux_2_39; do
    # netCDF4 has no wheel for Apple silicon before macOS 14.
    case $system in aarch64-apple*) macos=14.0 ;; *) macos=13.0 ;; esac
    export MACOSX_DEPLOYMENT_TARGET=$macos
    for python in 3.11 3.12 3.13 3.14; do
        # pip takes the newest version even where it would have to compile it.
        if wheels=$(resolved --only-binary :all:) && [ "$wheels" = "$(resolved)" ]; then
            echo "$system, Python $python: wheels"
        else
            echo "$system, Python $python: something would be compiled" && status=1
        fi
    done
done
exit $status
