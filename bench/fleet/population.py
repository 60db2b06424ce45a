"""Scenarios for hosts whose disks are a mix of healthy and sick."""
import math
from random import Random

# Drives by their count of reallocated sectors, among the 30,590 SATA drives of
# github.com/linuxhw/EnterpriseDrive (CC BY 4.0). We know of no such census of SAS defect lists.
DRIVES_BY_COUNT = {(0, 0): 28597, (1, 10): 823, (11, 40): 431, (41, 200): 339, (201, 1000): 211,
                   (1001, 8191): 129, (8192, 65136): 60}

# These shares are guesses.
GROWING = 1 / 3  # of the disks with defects
ON_ONE_HEAD = 1 / 2  # of those that grow
ASLEEP = 0.01
UNREADABLE = 0.002

HEADS_BY_MODEL = {"SIM4000": 10, "SIM8000": 12, "SIM12000": 16, "SIM16000": 18, "SIM20000": 20}


def _disk(random: Random, name: str, slot: int) -> list[str]:
    model, heads = random.choice(list(HEADS_BY_MODEL.items()))
    lines = [f"disk {name}", f"model {model}", f"firmware F00{random.randrange(3)}",
             f"heads {heads}", "enclosure shelf", f"slot {slot}"]
    ((least, most),) = random.choices(list(DRIVES_BY_COUNT), list(DRIVES_BY_COUNT.values()))
    if most > 0:
        count = round(math.exp(random.uniform(math.log(least), math.log(most))))
        weekly = count // 8 if random.random() < GROWING else 0
        lines.append(f"grow {count - 4 * weekly}")
        if weekly:
            region = f"head={random.randrange(heads)}" if random.random() < ON_ONE_HEAD else ""
            lines.append(f"every 7d to 28d grow {weekly} {region}")
    if random.random() < ASLEEP:
        lines.append("at 25d power standby")
    elif random.random() < UNREADABLE:
        lines.append("at 25d fault medium-error")
    return lines


def scenario(host: int, disks: int) -> str:
    """The result depends only on the arguments. Random defects make the most series."""
    random = Random(host)
    lines = ["history 30d"]
    for slot in range(disks):
        lines += _disk(random, f"h{host}d{slot}", slot)
    return "\n".join(lines) + "\n"
