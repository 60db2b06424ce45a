"""Random stories of a shelf and of the people who look after it. No alert may be lost in them, and
no acknowledgement may hide new evidence.

DEFECTD_LIVES=500 plays more of them. DEFECTD_OLD_BUILD=DIRECTORY has a real older release write the
state that is upgraded; without it, today's state is written back in format 2.
"""
import json
import os
import random
from pathlib import Path

import pytest

from harness import BUILD, wait_for
from harness.play import play

HOUR = 3600
SEEDS = range(int(os.environ.get("DEFECTD_LIVES", 12)))
OLD_BUILD = os.environ.get("DEFECTD_OLD_BUILD")

# None of these ends by itself within a story.
AILMENTS = ["exception 5d/64", "grow 60", "pending 9/1/8", "grow 70; pending 9/2/8 90000/2/1",
            "defect 10000/2/17 50000/2/500 90000/2/900 130000/2/1300 170000/2/100 210000/2/700"]


class Shelf:
    """Disks that are taken out, put back and moved, slots that are renumbered, and new disks."""

    def __init__(self, chance):
        self.chance = chance
        self.ailments = {f"old{number}": chance.choice(AILMENTS) for number in range(4)}
        self.ailments |= {"new0": "grow 1", "new1": "grow 1"}
        self.slots = {name: slot for slot, name in enumerate(self.ailments)}
        self.present = {name for name in self.ailments if name.startswith("old")}
        self.step = 0
        self.first_seen = dict.fromkeys(self.present, 0)
        self.last_seen = dict(self.first_seen)
        self.succeeded = set()  # Disks whose bay was taken by a new disk after they had gone.

    def opening(self):
        return [f"disk {name}; serial {name}; {ailment}; slot {self.slots[name]}"
                + "; unplug" * (name not in self.present)
                for name, ailment in self.ailments.items()]

    def change(self):
        chance, absent = self.chance, sorted(set(self.slots) - self.present)
        present = sorted(self.present)
        kind = chance.choice(["out", "out", "in", "in", "swap", "renumber"])
        if kind == "out" and len(present) > 2:
            self.present.remove(chance.choice(present))
        elif kind == "in" and absent:
            name = chance.choice(absent)
            taken = {self.slots[other] for other in present}
            self.slots[name] = chance.choice(sorted(set(range(6)) - taken))
            self.present.add(name)
        elif kind == "swap":
            one, other = chance.sample(present, 2)
            self.slots[one], self.slots[other] = self.slots[other], self.slots[one]
        else:
            self.slots |= {name: slot for slot, name in enumerate(present)}

    def story(self, steps):
        lines = self.opening()
        for hour in range(3, 3 * steps + 1, 3):
            self.step += 1
            self.change()
            for name in self.present:
                self.first_seen.setdefault(name, self.step)
                self.last_seen[name] = self.step
            self.succeeded |= {gone for gone in self.last_seen for name in self.present
                               if self.slots[gone] == self.slots[name]
                               and self.first_seen[name] > self.last_seen[gone]}
            lines += [f"disk {name}; at {hour}h slot {slot}; at {hour}h "
                      + ("plug" if name in self.present else "unplug")
                      for name, slot in self.slots.items()]
            if self.chance.random() < 0.4:
                lines += [f"at {hour * HOUR - 60}s host stop; at {hour * HOUR + 60}s host reboot"]
        return "\n".join([f"history {3 * steps + 2}h", *lines]).replace("; ", "\n")


def write_back_in_format_2(state):
    def downgrade(value):
        if isinstance(value, list):
            return [downgrade(item) for item in value
                    if not isinstance(item, dict) or item.get("event") != "verdict"]
        if not isinstance(value, dict):
            return value
        if "acknowledgement" in value:
            stands = value["acknowledgement"] == "stands"
            value["acknowledged"] = value["measure"] if stands else None
        if "advice" in value:
            value["text"] += " " + value["advice"]
        return {key: downgrade(item) for key, item in value.items() if key not in {
            "acknowledgement", "advice", "arrival", "last_arrival_seen", "bay_name", "told",
            "shelved", "pending_counts", "erased_in_array"}}

    for path in state.glob("*.json"):
        old = downgrade(json.loads(path.read_text())) | {"version": 2}
        last = old["events"][-1]["number"] if old["events"] else 0
        old["status"] |= {"announced": last, "notified": last}
        path.write_text(json.dumps(old))


def polled_disks(daemon):
    wait_for(lambda: all(disk["polls"] or disk["state"] == "missing"
                         for disk in daemon.api()["disks"]))
    return {disk["serial"]: disk for disk in daemon.api()["disks"]}


def alerts_of(disk):
    return {(alert["rule"], alert["acknowledged"]) for alert in disk["alerts"]}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_alert_is_lost_as_disks_move_and_defectd_is_upgraded(sandbox, seed):
    chance = random.Random(seed)
    shelf = Shelf(chance)
    daemon = sandbox.start(shelf.story(5), "--interval", "1h", build=Path(OLD_BUILD or BUILD))
    for name, disk in polled_disks(daemon).items():
        lost = not disk["alerts"] and name.startswith("old") and name not in shelf.succeeded
        assert OLD_BUILD or not lost
        if chance.random() < 0.5:
            daemon.control(command="ack", disk=disk["id"])
    before = {name: alerts_of(disk) for name, disk in polled_disks(daemon).items()
              if disk["alerts"]}
    assert before
    daemon.stop()
    if not OLD_BUILD:
        write_back_in_format_2(sandbox.state)

    daemon = sandbox.start(shelf.story(8), "--interval", "1h")
    after = polled_disks(daemon)
    daemon.stop()
    for name, alerts in before.items():
        if after[name]["status"] == "replaced":
            assert name in shelf.succeeded
        else:
            assert alerts <= alerts_of(after[name]), name

    # They come back asleep, so that no alert can be raised anew.
    shelf.present, shelf.slots = set(shelf.slots), dict(zip(shelf.slots, range(6)))
    asleep = [f"{line}; power standby" for line in shelf.opening()]
    back = polled_disks(sandbox.start("\n".join(asleep).replace("; ", "\n")))
    assert all(alerts <= alerts_of(back[name]) for name, alerts in before.items())


def worsenings(chance, sata):
    """Yields scenario statements, each with the rules for which it is new evidence."""
    errors, warning = 0, 0
    while True:
        errors += 1
        warning += 1
        yield chance.choice([
            ("grow 1 head=3", {"total", "growth", "head", "cylinder", "decline", "drive"}),
            (f"weaken {chance.randint(1, 12)}", {"pending", "head", "decline"}),
            (f"uncorrected-reads {errors}", {"errors", "decline"}),
            (f"self-test {chance.choice(['short', 'long'])} failed 9/1/5", {"self_test"}),
            ("heal 3", set()), ("self-test short passed", set()),
            (f"statistic element-changes {warning}" if sata else f"exception 5d/{warning + 16:x}",
             {"drive"})])


def acknowledged_rules(events, until):
    firing, quiet = set(), set()
    for event in (event for event in events if event["time"] <= until):
        if event["event"] == "acknowledged":
            quiet = set(firing)
        elif "rule" in event:
            quiet.discard(event["rule"])
            (firing.add if event["event"] == "alert" else firing.discard)(event["rule"])
    return quiet


@pytest.mark.parametrize("seed", SEEDS)
def test_evidence_that_is_new_after_an_acknowledgement_is_always_announced(sandbox, seed):
    chance, sata = random.Random(seed), seed % 3 == 0
    life = [*["vendor ATA"] * sata, "grow 45", f"log-hours {chance.choice(['stick', 'wrap'])}",
            f"power-on-hours {chance.choice([900, 65300, 70000])}"]
    steps = dict(zip(range(12, 480, 12), worsenings(chance, sata)))
    for hour, (statement, _) in steps.items():
        life.append(f"at {hour}h {statement}")
        life += [f"at {hour - 1}h ack"] * (chance.random() < 0.6)
        life += [f"at {hour * 60 - 30}m host reboot"] * (chance.random() < 0.1)
    play(sandbox, "; ".join(life), "20d")

    events = sandbox.events()
    start = events[0]["time"]
    overtaken = 0
    for hour, (statement, rules) in steps.items():
        overtaken += len(rules & acknowledged_rules(events, start + hour * HOUR - 1))
        assert not rules & acknowledged_rules(events, start + (hour + 10) * HOUR), (hour, statement)
    assert overtaken > 3
