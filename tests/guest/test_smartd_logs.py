"""The shipped unit reads what Debian's own smartd service has logged, where it logs it."""

import json

LOGS = "/var/lib/smartmontools"


def test_the_unit_dates_damage_by_the_log_of_smartd(machine, service, attach):
    disk = attach("vendor ATA", "registers fixed", 'model "ST4000DM000-1F2168"', "grow 100")
    node = machine.node(machine.plug_of(disk))
    try:
        # Debian's unit is masked in the guest, so this runs its command as another service.
        machine.run(f"""
            echo '/dev/{node} -d sat' >/run/smartd.conf
            systemd-run --quiet --wait /usr/sbin/smartd -q onecheck -c /run/smartd.conf""")
        path = machine.run(f"ls {LOGS}/attrlog.*").strip()
        disk.apply("grow 15")
        service.control("start")
        metrics = service.wait_for_state(disk.id, "ok")
        earlier = json.loads(service.get(f"/api/v1/disks/{disk.id}"))["earlier_history"]
    finally:
        machine.run(f"rm -f {LOGS}/attrlog.* {LOGS}/smartd.* /run/smartd.conf")
    assert (earlier["file"], earlier["new_defects"]) == (path, 15)
    assert metrics.alerts(disk.id)["growth"] == "warning"
    assert metrics.get("new_defects_total", disk.id) == 0
    assert path in service.wait_for_events("baseline", disk.id)[0]["MESSAGE"]
