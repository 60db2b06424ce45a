# Runs defectd in a container. The container engine must run as root, without a user namespace.
#   modprobe sg
#   docker compose up --detach
#   docker compose exec defectd defectctl
services:
  defectd:
    build:
      context: ../..
      dockerfile: contrib/container/Containerfile
    image: localhost/defectd
    restart: unless-stopped
    ports:
      # The metrics, pages and API show serial numbers. To serve them to this host only, use
      # "127.0.0.1:19633:19633".
      - "19633:19633"
    cap_drop:
      - ALL
    cap_add:
      # Without this, the kernel refuses READ DEFECT DATA (12). Only the broker process keeps it.
      - SYS_RAWIO
      # The main process needs these two to give up root.
      - SETUID
      - SETGID
    security_opt:
      - no-new-privileges:true
    device_cgroup_rules:
      # Allows reading any /dev/sgN, including those of disks added later, but no /dev/sdX.
      - c 21:* r
    read_only: true
    tmpfs:
      # defectd creates the sockets for defectctl here.
      - /run/defectd:mode=755
    volumes:
      # The disks' history, which cannot be rebuilt. "docker compose down --volumes" deletes it.
      - state:/var/lib/defectd
      # Unlike "devices:", this mount also shows disks that are added later. /sys needs no mount.
      - /dev:/dev:ro
      # Optional: udev's database, from which defectd learns the names of ZFS pools and Ceph disks.
      - /run/udev/data:/run/udev/data:ro
      # Optional: the host's mount table. Without it, a disk that holds a mounted file system may
      # be reported as safe to pull.
      - /proc/1/mountinfo:/run/host/mountinfo:ro
      # The host's name, for messages and pages. If the host has no /etc/hostname, remove this entry
      # and set "hostname:" instead. The short syntax would create a directory of that name there.
      - {type: bind, source: /etc/hostname, target: /run/host/hostname, read_only: true}
      # To use a settings file, uncomment this line:
      # - ./defectd.conf:/etc/defectd/defectd.conf:ro
    healthcheck:
      # This checks only that the daemon answers. A failing disk is no reason to restart it.
      test: [CMD, defectctl, names]
      interval: 1m

volumes:
  state:
