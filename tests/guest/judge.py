"""Asks defectd whether a disk may be pulled, takes it at its word, and looks at the data."""

import json

from . import random_stacks
from .machine import wait_for


class DataLost(AssertionError):
    pass


class Judge:
    """`counts` is a Counter of stacks, answers, faults and pulls, which all judges share."""

    def __init__(self, stack, service, counts):
        self.stack, self.service, self.counts = stack, service, counts

    def start_defectd(self):
        """The interval is long, so that defectd can learn of a fault only by a fresh look."""
        def has_read_all():
            disks = json.loads(self.service.get("/api/v1/disks") or "{}").get("disks", [])
            return {disk["id"] for disk in disks if disk["state"] == "ok"} >= {
                disk.id for disk in self.stack.disks}
        self.counts["stacks"] += 1
        self.service.configure(interval="1h")
        self.service.control("start")
        wait_for(has_read_all, "defectd to read every disk")

    def look(self, disk):
        body = self.service.get(f"/api/v1/disks/{disk.id}?fresh=1")
        assert body, "defectd did not answer a request for a fresh look"
        return json.loads(body)

    def ask(self, disk):
        answer = self.look(disk)
        word = json.dumps(answer["safe_to_pull"])
        self.stack.story.append(f"# Is {disk.path} safe to pull? {word}: {answer['pull_advice']}")
        self.counts.update(["checks", word])
        return answer

    def pull_if_allowed(self, disk):
        if self.ask(disk)["safe_to_pull"] is not True:
            return False
        state = self.stack.md_state()
        self.stack.unplug(disk)
        self.counts["disks pulled"] += 1
        if complaint := self.stack.verify():
            self.counts["pulls that lost data"] += 1
            raise DataLost(f"{disk.path} was called safe to pull. {complaint}\nBefore:\n{state}")
        return True

    def pull_next(self, random):
        """Pulls the first disk that defectd allows, if any. It asks first about the disks that the
        data seems to need, and last about the harmed ones, since pulling those hides a fault."""
        stack = self.stack
        disks = [disk for disk in stack.disks if disk.plugs]
        random.shuffle(disks)
        disks.sort(key=lambda disk: (disk in stack.lost, stack.survives(disk)))
        return any(self.pull_if_allowed(disk) for disk in disks)

    def expect_redundant_disks_to_be_safe(self):
        """A disk must be safe to pull if it holds only members that their arrays can spare."""
        stack = self.stack
        in_doubt = {disk for device in stack.doubtful for disk in device.disks}
        for disk in stack.disks:
            if disk not in in_doubt and stack.survives(disk) and all(
                    array.survives({disk}) for array in stack.arrays):
                self.counts["checks of whole arrays"] += 1
                assert self.ask(disk)["safe_to_pull"] is True, stack.md_state()

    def play(self, random):
        """Injects faults and pulls disks, until defectd allows no more."""
        self.expect_redundant_disks_to_be_safe()
        faults = random.choice([0, 1, 1, 1, 2, 2, 3])
        while True:
            for _ in range(faults):
                if fault := random_stacks.inject_fault(self.stack, random):
                    self.counts[f"fault: {fault}"] += 1
            if not self.pull_next(random):
                break
            faults = random.choice([0, 1])
        complaint = self.stack.verify()
        assert not complaint, f"The test's own faults have destroyed the data. {complaint}"
