# The engine must run as root and without a user namespace, and the host needs: modprobe sg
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
      # Metrics, pages and the API, which show serial numbers. "127.0.0.1:19633:19633" keeps them local.
      - "19633:19633"
    cap_drop:
      - ALL
    cap_add:
      # Lets READ DEFECT DATA (12) past the kernel's filter. Only the broker keeps it.
      - SYS_RAWIO
      # With these the process that listens gives up root.
      - SETUID
      - SETGID
    security_opt:
      - no-new-privileges:true
    device_cgroup_rules:
      # Any /dev/sgN, present or future, may be opened for reading. /dev/sdX stays closed.
      - c 21:* r
    read_only: true
    tmpfs:
      # The sockets for defectctl.
      - /run/defectd:mode=755
    volumes:
      # The disks' history, which cannot be relearned. "down --volumes" deletes it.
      - state:/var/lib/defectd
      # Unlike "devices:", this shows disks that come later. /sys needs no mount.
      - /dev:/dev:ro
      # Optional: what udev found on each disk, which names ZFS pools and Ceph's disks.
      - /run/udev/data:/run/udev/data:ro
      # Optional: the host's mounts, without which a disk that holds one may seem safe to pull.
      - /proc/1/mountinfo:/run/host/mountinfo:ro
      # The host's name, for messages and pages. The short syntax would make a directory on a
      # host that lacks this file. There, remove this entry and set "hostname:" instead.
      - {type: bind, source: /etc/hostname, target: /run/host/hostname, read_only: true}
      # Settings, if you have any:
      # - ./defectd.conf:/etc/defectd/defectd.conf:ro
    healthcheck:
      # Whether the daemon answers. A failing disk is no reason to restart it.
      test: [CMD, defectctl, names]
      interval: 1m

volumes:
  state:
