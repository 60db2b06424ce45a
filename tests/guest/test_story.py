"""From the alert to the replaced disk, on a real md mirror in an enclosure."""

import json

from .bay import SMALL_TRANSFERS, Bay, write_filesystem
from .enclosure import Enclosure
from .machine import wait_for


def test_from_the_alert_to_the_replaced_disk(machine, service, new_disk):
    def described(disk):
        return json.loads(service.get(f"/api/v1/disks/{disk.id}") or "{}")

    def wait_until(disk, **wanted):
        return wait_for(lambda: now if wanted.items() <= (now := described(disk)).items() else None,
                        f"{disk.serial} to have {wanted}")

    failing, partner, fresh = (new_disk("cylinders 100000") for _ in range(3))
    bay = Bay(failing)
    enclosure = Enclosure(0x5000000000ABCDE0, [0, 0, 0, failing.wwn, partner.wwn])
    for device in bay, Bay(partner), enclosure:
        machine.plug(device, bus="mptsas")
    # Rounds are rare, so the news of the array must come from the kernel's events.
    service.configure(interval="1h")
    service.control("start")
    machine.run("modprobe -a mptsas ses")
    ours, theirs = (wait_until(disk, state="ok", slot=slot)["device"]
                    for disk, slot in ((failing, "3"), (partner, "4")))
    try:
        machine.run(f"""
            {SMALL_TRANSFERS}
            mdadm --create /dev/md0 --run --level=1 --raid-devices=2 --size=4M --bitmap=none \\
                --assume-clean /dev/{ours} /dev/{theirs}""")
        write_filesystem(machine, "md0")
        machine.run("mount /dev/md0 /home")
        wait_until(failing, used_by_text="md0 and /home", safe_to_pull=True)
        service.control("restart")  # so that the sandbox is set up around the mount
        wait_until(failing, state="ok", used_by_text="md0 and /home")

        failing.apply("grow 30 head=2")
        machine.run(f"defectctl poll {ours}")
        alert = next(event for event in service.wait_for_events("alert", failing.id)
                     if event["DEFECTD_RULE"] == "head")
        for words in ("slot 3", "on head 2",
                      "This disk can be pulled from md0, but the array could then not survive"):
            assert words in alert["MESSAGE"]
        assert alert["DEFECTD_USED_BY"] == "md:md0 mount:/home"
        assert service.metrics().by("name", "disk_used_by", partner.id) == {"md0": 1, "/home": 1}

        machine.run(f"mdadm /dev/md0 --fail /dev/{theirs}")
        advice = wait_until(failing, safe_to_pull=False)["advice"]
        assert "copy the data before you pull it" in advice
        wait_for(lambda: any("no longer safe to pull" in event["MESSAGE"]
                             for event in service.events("alert", failing.id)), "the warning")

        assert "copy the data" in machine.run(f"defectctl locate {failing.serial}")
        assert enclosure.lit == {3}
        status, output = machine.attempt(f"setpriv --reuid=65534 defectctl locate {ours} off")
        assert (status, enclosure.lit) == (1, {3}) and "only root" in output

        machine.run(f"""
            mdadm /dev/md0 --remove /dev/{theirs} --add /dev/{theirs}
            mdadm --wait /dev/md0 || true""")
        wait_until(failing, safe_to_pull=True)
        machine.run(f"mdadm /dev/md0 --fail /dev/{ours}")
        wait_until(failing, pull_advice="This disk is not in use in md0.")
        address = machine.run(f"basename $(realpath /sys/block/{ours}/device)").strip()
        machine.run(f"echo 1 >/sys/block/{ours}/device/delete")
        wait_until(failing, status="missing")
        machine.run(f"defectctl locate {failing.serial} off")
        assert enclosure.lit == set()

        bay.insert(fresh)
        host, *rest = address.split(":")
        machine.run(f"echo {' '.join(rest)} >/sys/class/scsi_host/host{host}/scan")
        new = wait_until(fresh, state="ok", slot="3")["device"]
        wait_until(failing, status="replaced", alerts=[], used_by=[])
        machine.run("mdadm /dev/md0 --remove detached")
        assert "(F)" not in machine.run("cat /proc/mdstat")
        machine.run(f"{SMALL_TRANSFERS}; mdadm /dev/md0 --add /dev/{new}")
        wait_until(fresh, status="fine", used_by_text="md0 and /home", safe_to_pull=True)
        assert machine.run("defectctl check").startswith("DEFECTD OK")

        warning = machine.run(f"defectctl locate {failing.serial}")
        assert f"that bay now holds {new}, serial {fresh.serial}" in warning
        assert enclosure.lit == {3}
    finally:
        service.control("stop")
        machine.attempt("umount /home || true; mdadm --stop /dev/md0")
