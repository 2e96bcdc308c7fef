#!/bin/sh
# display.sh exists        succeeds if there is a display
# display.sh run COMMAND   runs a command that opens napari, under Xvfb if there is none
set -eu

has_display() {
    [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]
}

if [ "$1" = exists ]; then
    has_display
    exit
fi
shift

# What Qt's X11 plugin and OpenGL load.
packages="libgl1 libegl1 libgl1-mesa-dri libglib2.0-0 libdbus-1-3 libfontconfig1 fonts-dejavu-core
    libxkbcommon-x11-0 libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
    libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xkb1"
has_display || packages="$packages xvfb xauth"
# shellcheck disable=SC2086
sh "$(dirname "$0")/apt.sh" $packages

if has_display; then
    exec "$@"
fi
if ! command -v xvfb-run >/dev/null; then
    echo "There is no display, and no xvfb-run to make one. Install it, then try again:" >&2
    echo "    sudo dnf install xorg-x11-server-Xvfb    (Arch: sudo pacman -S xorg-server-xvfb)" >&2
    exit 1
fi
exec xvfb-run --auto-servernum --server-args="-screen 0 1920x1200x24" "$@"
