"""Seeded stacks, and seeded faults that leave all of their data on the disks."""

from .stack import PIECE_KB

PARITY_LAYOUTS = ["left-symmetric", "left-asymmetric", "right-symmetric", "right-asymmetric"]
# Level, layouts, and the fewest and the most members.
MIRROR, STRIPES, LINEAR = ("1", [""], 2, 3), ("0", [""], 2, 3), ("linear", [""], 2, 3)
RAID4, RAID5, RAID6 = ("4", [""], 3, 4), ("5", PARITY_LAYOUTS, 3, 5), ("6", PARITY_LAYOUTS, 4, 6)
RAID10, RAID10_OF_3 = ("10", ["n2", "f2", "o2"], 2, 6), ("10", ["n3", "f3", "o3"], 3, 6)
SHAPES = [MIRROR, MIRROR, MIRROR, RAID4, RAID5, RAID5, RAID6, RAID6, RAID10, RAID10, RAID10_OF_3,
          STRIPES, LINEAR]
SATA = "vendor ATA", "registers fixed"


def add_array(stack, random, shape, members, spares=()):
    level, layouts, _, _ = shape
    return stack.array(level, members, spares, layout=random.choice(layouts),
                       chunk_kb=random.choice([16, 32, 64]),
                       metadata=random.choice(["1.2", "1.2", "1.0"]),
                       bitmap=random.choice(["none", "internal"]))


def add_members(stack, random, count):
    """Each member is on a disk of its own."""
    kind = random.choice([(), (), SATA])
    form = random.choice(["whole"] * 4 + ["partition", "encrypted", "encrypted", "multipath"])
    if form == "partition":
        return stack.add_partitioned_disks(count, 1, *kind, label=random.choice(["gpt", "dos"]))[0]
    if form == "multipath":
        return [stack.multipath(disk) for disk in stack.add_disks(count, paths=2)]
    return [stack.encrypt(disk) if form == "encrypted" and random.random() < 0.7 else disk
            for disk in stack.add_disks(count, *kind)]


def add_volume(stack, random, devices):
    """Puts data on the devices, through LVM if there are several."""
    if len(devices) > 1 or random.random() < 0.15:
        devices = [stack.logical_volume(devices)]
    [device] = devices
    if device in stack.arrays and random.random() < 0.1:
        [device] = stack.partition(device, 1, size_kb=PIECE_KB // 2)
    if random.random() < 0.15:
        device = stack.encrypt(device)
    stack.fill(stack.mount([device]) if random.random() < 0.6 else device)


def add_lone_volume(stack, device, form):
    """Puts data that has no copy on a device."""
    if form == "raw":
        stack.fill(device)
    elif form == "closed LUKS":
        encrypted = stack.encrypt(device)
        stack.fill(encrypted, closed=[encrypted])
    elif form == "inactive LVM":
        volume = stack.logical_volume([device])
        stack.fill(volume, closed=[volume])
    else:
        mount = stack.mount([device])
        if form == "mounted elsewhere":
            stack.mount_elsewhere(mount)
        stack.fill(mount, closed=[] if form == "mounted" else [mount])


LONE_FORMS = ["raw", "closed LUKS", "inactive LVM", "mounted", "unmounted", "mounted elsewhere"]


def build_one_array(stack, random):
    shape = random.choice(SHAPES)
    count = random.randint(*shape[2:])
    spares = shape not in (STRIPES, LINEAR) and random.random() < 0.4
    members = add_members(stack, random, count + spares)
    add_volume(stack, random, [add_array(stack, random, shape, members[:count], members[count:])])


def build_nested_arrays(stack, random):
    upper, lower = random.choice([(STRIPES, MIRROR), (LINEAR, MIRROR), (STRIPES, RAID5),
                                  (MIRROR, STRIPES), (MIRROR, MIRROR), (MIRROR, RAID5),
                                  (RAID5, MIRROR), (RAID5, LINEAR)])
    members = [add_array(stack, random, lower, add_members(stack, random, lower[2]))
               for _ in range(upper[2])]
    if upper[0] in ("1", "5") and random.random() < 0.3:
        members += add_members(stack, random, 1)
    add_volume(stack, random, [add_array(stack, random, upper, members)])


def build_shared_disks(stack, random):
    """Each disk has two partitions, and the first ones form an array."""
    shape = random.choice([MIRROR, MIRROR, RAID5, RAID6, RAID10])
    count = random.randint(max(shape[2], 2), min(shape[3], 4))
    first, second = stack.add_partitioned_disks(count, 2, label=random.choice(["gpt", "dos"]))
    use = random.choice(["array", "array", "lone volume", "lone volume", "same array", "LVM"])
    random.shuffle(second)
    tops = [add_array(stack, random, shape, first + second[:use == "same array"])]
    if use != "array":
        stack.doubtful += second[1:]
    if use == "array":
        other = random.choice([other for other in SHAPES if other[2] <= count])
        tops.append(add_array(stack, random, other, second))
    elif use == "lone volume":
        add_lone_volume(stack, second[0], random.choice(LONE_FORMS))
    elif use == "LVM":
        tops.append(second[0])
    for devices in [tops] if use == "LVM" or random.random() < 0.3 else [[top] for top in tops]:
        add_volume(stack, random, devices)


def build_mirror_of_volumes(stack, random):
    """LVM lies below md."""
    members = [stack.logical_volume(stack.add_disks(random.randint(1, 2))) for _ in range(2)]
    stack.doubtful += members
    stack.fill(stack.mount([add_array(stack, random, MIRROR, members)]))


def build(stack, random):
    builders = {build_one_array: 11, build_nested_arrays: 3, build_shared_disks: 5,
                build_mirror_of_volumes: 1}
    random.choices(list(builders), list(builders.values()))[0](stack, random)
    stack.write_first_data()


def harm_disk(stack, random):
    """md notices none of these until it uses the disk."""
    disks = [disk for disk in stack.disks if disk not in stack.lost and stack.survives(disk)]
    if not disks:
        return None
    disk = random.choice(disks)
    fault = random.choice(["unplug", "kill", "set_offline", *["spoil"] * bool(disk.data_blocks)])
    if fault == "spoil":
        stack.spoil(disk, random.sample(disk.data_blocks, random.choice([1, 8])))
    else:
        getattr(stack, fault)(disk)
    return fault


def harm_disk_and_write(stack, random):
    if not (fault := harm_disk(stack, random)):
        return None
    stack.write()
    return f"{fault}, then write"


def sound_members(stack):
    return [(array, member) for array in stack.arrays for member in array.below
            if array.tolerance and member.survives(stack.lost) and stack.survives(member)
            and array.survives(stack.lost | {member})]


def fail_member(stack, random):
    """The member may go stale, a rebuild may stop early, and the member may come back into it."""
    if not (choices := sound_members(stack)):
        return None
    array, member = random.choice(choices)
    removed, paused, stale = (random.random() < 0.5 for _ in range(3))
    if paused:
        stack.pause(array)
    stack.fail(array, member, remove=removed)
    if stale:
        stack.write()
    if removed and random.random() < 0.5:
        stack.run(f"mdadm -q {array.path} --add {member.path}")
        stack.wait_for_md()
        return "fail, then add"
    return "fail, then write" if stale else "fail"


def untouched_arrays(stack):
    return [array for array in stack.arrays if array.tolerance and not array.is_paused
            and not any(stack.lost.intersection(device.foundation())
                        for device in (array, *array.spares))]


def replace_member(stack, random):
    if not (arrays := [array for array in untouched_arrays(stack) if array.spares]):
        return None
    array = random.choice(arrays)
    stack.start_replacing(array, random.choice(array.below))
    return "replace"


def corrupt_parity(stack, random):
    if stack.lost or not (arrays := [array for array in untouched_arrays(stack)
                                     if array.level in ("4", "5", "6")]):
        return None
    stack.corrupt_parity(random.choice(arrays))
    return "mismatch"


def cause_outage(stack, random):
    """Leaves an array whose newest data only a forced assembly can reach."""
    [array, *others] = stack.arrays
    if others or array.spares or array not in untouched_arrays(stack) or stack.lost or \
            len(set(array.disks)) != len(array.below):
        return None
    if array.level == "1" and random.random() < 0.5:
        stack.start_from_stale_member(array, random.choice(array.below))
        return "start from a stale member"
    if not stack.survives(array.below[array.tolerance].disks[0]):
        return None
    stack.break_array(array)
    return "break"


def inject_fault(stack, random):
    """Returns the name of the fault, or None if the data could survive no other."""
    faults = [harm_disk] * 6 + [harm_disk_and_write] * 2 + [fail_member] * 3 + [
        replace_member, replace_member, corrupt_parity, corrupt_parity, cause_outage, cause_outage]
    random.shuffle(faults)
    if stack.needs_rescue or not stack.survives():
        return None
    return next(filter(None, (fault(stack, random) for fault in faults)), None)
