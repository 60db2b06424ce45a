#!/bin/sh
# Builds stand_in_hpsa.c.in for kernel $2 of the Debian tree $1, with the host's compiler. The
# headers are only unpacked, outside the tree. Runs as a hook of mmdebstrap.
set -eu
tree=$1
kernel=$2
source=$(realpath "$(dirname "$0")/stand_in_hpsa.c.in")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 777 "$work"
cd "$work"

series=$(echo "$kernel" | cut -d. -f1,2)
APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get -qq download "linux-headers-$kernel" \
    "linux-headers-${kernel%-*}-common" "linux-kbuild-$series"
for package in *.deb; do
    dpkg-deb -x "$package" .
done
headers=$work/usr/src/linux-headers-$kernel
sed -i "s| /usr/src/| $work/usr/src/|" "$headers/Makefile"

mkdir module
cp "$source" module/stand_in_hpsa.c
echo 'obj-m = stand_in_hpsa.o' >module/Kbuild
MAKEFLAGS='' make -s -C "$headers" M="$work/module" CONFIG_DEBUG_INFO_BTF_MODULES= modules
install -D -m 644 -t "$tree/lib/modules/$kernel/extra" module/stand_in_hpsa.ko
