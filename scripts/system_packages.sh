#!/bin/sh
# Installs the Debian packages that the tests and benchmarks need, or prints the command that does.
set -eu

wanted="gcc libc6-dev libzstd1 xvfb xauth glslang-tools spirv-tools mesa-vulkan-drivers vulkan-tools
vulkan-validationlayers gfxreconstruct chromium-common glmark2-x11 libgl1-mesa-dri libglx-mesa0 libgl1
gdb binutils"

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. The tests need your system's equivalents of:" $wanted >&2
    exit 0
fi

missing=""
for package in $wanted; do
    dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends$missing"
if [ "$(id -u)" = 0 ]; then
    sh -c "$install"
elif sudo -n true 2>/dev/null; then
    sudo -n sh -c "$install"
else
    printf 'Some packages are missing. Run this, then make again:\n\n    sudo sh -c "%s"\n\n' "$install" >&2
    exit 1
fi
