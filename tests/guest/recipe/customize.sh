#!/bin/sh
# Turns a fresh Debian tree ($1) into the test guest. Whatever slows its boot is left out.
set -eu
tree=$1
recipe=$(dirname "$0")
kernel=$(basename "$tree"/lib/modules/*)

chroot "$tree" mktirfs -o /boot/guest-initrd -m no -M no \
    --include-modules=virtio_pci,virtio_blk,virtio_console,crc32c_generic,ext4 "$kernel"
(cd "$tree/lib/modules/$kernel/kernel" && rm -rf sound drivers/gpu drivers/media drivers/net)
sh "$recipe/build-module.sh" "$tree" "$kernel"
chroot "$tree" depmod "$kernel"

echo guest >"$tree/etc/hostname"
echo '127.0.0.1 localhost guest' >"$tree/etc/hosts"
mkdir -p "$tree/share"
rm -rf "$tree/var/log/journal" "$tree/etc/apt/sources.list" "$tree"/etc/apt/sources.list.d/*

rm -rf "$tree"/lib/systemd/system-generators/*
install -m 755 "$recipe/command-port.sh" "$tree/usr/local/sbin/command-port"
install -m 644 "$recipe/command-port.service" "$tree/etc/systemd/system/"
systemctl --quiet --root="$tree" enable command-port.service
# smartd and these rules would send the disks commands of their own, and cost seconds for each.
for rules in 55-scsi-sg3_id 58-scsi-sg3_symlink 60-persistent-storage \
    01-md-raid-creating 63-md-raid-arrays 64-md-raid-assembly 69-md-clustered-confirm-device \
    69-lvm; do
    ln -s /dev/null "$tree/etc/udev/rules.d/$rules.rules"
done
systemctl --quiet --root="$tree" mask smartmontools.service e2scrub_reap.service timers.target \
    getty.target systemd-logind.service systemd-udev-trigger.service systemd-pstore.service \
    systemd-random-seed.service systemd-update-utmp.service systemd-update-utmp-runlevel.service \
    podman.service podman.socket podman-restart.service podman-auto-update.service \
    systemd-journal-flush.service systemd-binfmt.service \
    lvm2-monitor.service lvm2-lvmpolld.socket dm-event.socket blk-availability.service \
    proc-sys-fs-binfmt_misc.automount dev-hugepages.mount dev-mqueue.mount \
    sys-kernel-debug.mount sys-kernel-tracing.mount sys-kernel-config.mount \
    sys-fs-fuse-connections.mount modprobe@configfs.service modprobe@dm_mod.service \
    modprobe@drm.service modprobe@efi_pstore.service modprobe@fuse.service modprobe@loop.service
