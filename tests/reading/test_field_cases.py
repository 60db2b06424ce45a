"""What disks and hosts do in the field, and the right result for each."""
import pytest

from harness import DAY
from harness.play import LIST_OPCODES, kinds, play, sent, wakes, without_verdicts

NO_HEAD_RULE = "[alerts]\nhead_flaws = 0"  # for lists that lie on one head only to be checked


def test_an_empty_list_is_an_explicit_zero(sandbox):
    metrics = play(sandbox, "").metrics
    assert metrics.get("grown_defects") == 0
    assert metrics.get("glist_complete") == 1
    assert metrics.select("head_defects") == []


WAYS_TO_SERVE = [
    "", "commands 10", "commands 12", "privilege off", "allocation exact", "generation off",
    "resid zero", "resid stale", "order occurrence", "order shuffled; duplicates on",
    "sector-size 520", "sector-size 528", "zoned on", "geometry-page off; power-page off",
    "power idle-b", "commands 10; allocation exact",
    *(f"formats {form}; other-format {answer}; sense {sense}"
      for form, answer, sense in [("bytes-from-index", "1c00", "fixed"),
                                  ("bytes-from-index", "1c02", "descriptor"),
                                  ("extended-sector", "1c01", "fixed"),
                                  ("extended-bytes", "silent", "fixed"),
                                  ("extended-bytes", "refused", "descriptor")]),
]


@pytest.mark.parametrize("quirk", WAYS_TO_SERVE)
def test_however_the_list_is_served_the_result_is_the_same(sandbox, quirk):
    metrics = play(sandbox, f"{quirk}; grow 7 head=1; at 6h grow 2 head=3",
                   config=NO_HEAD_RULE).metrics
    assert metrics.state() == "ok"
    assert metrics.by("head", "head_defects") == {"1": 7, "3": 2}
    assert metrics.get("new_defects_total") == 2
    assert metrics.get("poll_errors_total") == 0
    assert kinds(sandbox) == ["baseline", "growth"]
    # What works is remembered: later polls repeat one command, once each.
    later = sent(sandbox, *LIST_OPCODES, after=DAY // 2)
    assert len(set(later)) == 1 and len(later) == 48


@pytest.mark.parametrize("form, size", [("short-block", 4), ("long-block", 8)])
def test_block_formats_are_counted_and_diffed_without_heads(sandbox, form, size):
    metrics = play(sandbox, f"formats {form}; grow 7; at 1h shrink 1; at 1h grow 1").metrics
    assert metrics.get("grown_defects") == 7
    assert metrics.get("glist_bytes") == 7 * size
    assert metrics.get("new_defects_total") == 1
    assert metrics.select("head_defects") == metrics.select("band_defects") == []


def test_tracks_and_ranges_count_once(sandbox):
    metrics = play(sandbox, "formats extended-sector; defect 5/1/track 9/1/10-20; "
                            "at 1h defect 200-210/2/track").metrics
    assert metrics.by("head", "head_defects") == {"1": 2, "2": 1}
    assert "cylinders 200-210" in sandbox.events("growth")[0]["text"]


def test_missing_privilege_is_told_once(sandbox):
    result = play(sandbox, "privilege off; grow 3; weaken 2")
    assert without_verdicts(result.log).count("CAP_SYS_RAWIO") == 1
    assert len(sent(sandbox, "b7")) == 1
    assert result.metrics.get("pending_defects") == 2


def test_a_disk_that_needs_the_missing_privilege_is_denied(sandbox):
    result = play(sandbox, "privilege off; commands 12; grow 3")
    assert result.metrics.state() == "denied"
    assert result.metrics.get("grown_defects") is None
    assert without_verdicts(result.log).count("CAP_SYS_RAWIO") == 1


@pytest.mark.parametrize("quirk", [
    "", "index ignored", "index refused", "index ignored; generation off", "allocation exact",
    "transfer-limit 65536", "transfer-limit 65536; over-limit truncate; resid zero",
    "transfer-limit 32768; over-limit truncate; resid zero", "transfer-limit 16384",
    "order occurrence"])
def test_a_long_list_is_read_whole(sandbox, quirk):
    metrics = play(sandbox, f"{quirk}; grow 20000; at 1h grow 3 head=5 to=100", "2h").metrics
    assert metrics.get("glist_complete") == 1
    assert metrics.get("grown_defects") == 20003
    assert metrics.get("head_new_defects_total", head=5) == metrics.get("new_defects_total") == 3
    assert "reset" not in kinds(sandbox)


@pytest.mark.parametrize("quirk", [
    "index ignored; transfer-limit 65536", "index refused; transfer-limit 65536",
    "index ignored; transfer-limit 65536; over-limit truncate; resid zero"])
def test_a_long_list_that_cannot_be_had_gives_the_headers_count(sandbox, quirk):
    metrics = play(sandbox, f"{quirk}; grow 20000; at 1h grow 3 to=100", "2h").metrics
    assert metrics.state() == "ok"
    assert metrics.get("glist_complete") == 0
    assert metrics.get("grown_defects") == 20003
    assert metrics.get("new_defects_total") == 3
    assert "reset" not in kinds(sandbox)


@pytest.mark.parametrize("ceiling", ["partial", "silent"])
def test_the_ten_byte_command_stops_at_its_ceiling(sandbox, ceiling):
    result = play(sandbox, f"commands 10; ceiling {ceiling}; grow 9000; at 1h grow 3 to=9", "2h")
    assert result.metrics.get("glist_complete") == 0
    assert result.metrics.get("grown_defects") == 8191
    assert result.metrics.select("growth_per_day") == []
    assert "at least 8191" in result.log
    assert not {"growth", "reset"} & set(kinds(sandbox))


TEN_ALONE = "commands 10; formats physical-sector; ceiling refused"


def test_a_list_that_outgrows_the_ten_byte_command_is_an_error(sandbox):
    metrics = play(sandbox, f"{TEN_ALONE}; grow 8000; at 1h grow 500", "2h").metrics
    assert metrics.state() == "error"
    assert metrics.get("grown_defects") == 8000


def test_a_list_too_long_from_the_start_is_not_taken_for_no_list(sandbox):
    result = play(sandbox, f"{TEN_ALONE}; grow 9000", "1h")
    assert result.metrics.state() == "error"
    assert "8191" in result.log


@pytest.mark.parametrize("generation", ["on", "off"])
def test_a_list_that_changes_between_pages_is_read_again(sandbox, generation):
    metrics = play(sandbox, f"generation {generation}; grow 20000; at 1h grow-while-read 2",
                   "2h").metrics
    assert metrics.get("grown_defects") == 20002
    assert metrics.get("new_defects_total") == 2
    assert "reset" not in kinds(sandbox)


def test_a_range_that_straddles_two_pages(sandbox):
    metrics = play(sandbox, "formats extended-sector; grow 8190 head=0 to=1000; "
                            "defect 2000/7/5-9 3000/6/1", "1h").metrics
    assert metrics.by("head", "head_defects") == {"0": 8190, "6": 1, "7": 1}


def test_an_ssd_in_the_vendor_format(sandbox):
    assert play(sandbox, "ssd").metrics.get("grown_defects") == 0


def test_a_vendor_format_list_has_a_length_and_no_count(sandbox):
    result = play(sandbox, "ssd; at 1h vendor-length 24; at 2h vendor-length 40")
    assert result.metrics.get("glist_bytes") == 40
    for name in ("grown_defects", "new_defects_total", "growth_per_day"):
        assert result.metrics.select(name) == []
    assert "grew by 16 bytes to 40" in result.log


@pytest.mark.parametrize("device, why, per_try", [
    ("fault not-found", "Defect list not found", 14),
    ("commands none", "Invalid command operation code", 2),
    ("vendor ATA; ssd", "SATA SSD", 0), ("usb on", "USB", 0), ("volume on", "RAID volume", 0),
    ('model "PERC H730 Mini"', "RAID volume", 0)])
def test_a_device_without_a_list_is_unsupported(sandbox, device, why, per_try):
    result = play(sandbox, f"{device}; at 2d host stop; at 3d host start", "6d")
    assert result.metrics.state() == "unsupported"
    assert result.metrics.get("grown_defects") is result.metrics.get("disk_health") is None
    assert kinds(sandbox) == ["unsupported"] and why in result.log
    # It is asked four times on the first day, and then daily.
    assert len(sent(sandbox, *LIST_OPCODES)) == 9 * per_try
    assert bool(sandbox.commands()) == bool(per_try)


BAD_READS = ["fault medium-error", "fault glistv-clear", "fault plistv-set", "fault host-error",
             "fault stale", "fault short", "resid zero; fault short", "fault not-found",
             "fault rejected", "fault sense 4/44/00", 'list-tail "abc"']


@pytest.mark.parametrize("fault", BAD_READS)
def test_a_bad_read_is_an_error_and_changes_nothing(sandbox, fault):
    later = "; ".join(f"at 1h {statement}" for statement in fault.split("; "))
    metrics = play(sandbox, f"grow 10 head=1; {later}; at 2h grow 4", config=NO_HEAD_RULE).metrics
    assert metrics.state() == "error"
    assert metrics.by("head", "head_defects") == {"1": 10}
    assert metrics.get("new_defects_total") == 0
    assert metrics.get("poll_errors_total") == 93
    assert kinds(sandbox) == ["baseline", "unreadable"]


def test_a_short_transfer_that_leaves_old_bytes_invents_nothing(sandbox):
    metrics = play(sandbox, "grow 10 head=1; at 1h resid stale; at 1h fault short count=1").metrics
    assert metrics.by("head", "head_defects") == {"1": 10}
    assert not {"growth", "reset"} & set(kinds(sandbox))


def test_a_disk_that_was_never_read_has_no_count(sandbox):
    metrics = play(sandbox, "grow 10; fault medium-error").metrics
    assert metrics.state() == "error"
    assert metrics.get("grown_defects") is metrics.get("last_success_timestamp_seconds") is None


def test_growth_during_an_error_is_found_after_it(sandbox):
    metrics = play(sandbox, "at 1h fault medium-error; at 2h grow 4; at 3h clear").metrics
    assert metrics.get("new_defects_total") == 4
    assert kinds(sandbox) == ["baseline", "unreadable", "resolved", "growth"]


PASSING = ["unit-attention", "busy", "reservation-conflict", "becoming-ready", "formatting"]


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_state_raises_nothing(sandbox, fault):
    metrics = play(sandbox, f"grow 2; at 1h fault {fault}; at 4h clear").metrics
    assert metrics.state() == "ok"
    assert metrics.get("poll_errors_total") == 0
    assert kinds(sandbox) == ["baseline"]


def test_a_passing_state_shows_while_it_lasts(sandbox):
    assert play(sandbox, "at 23h fault reservation-conflict").metrics.state() == "busy"


def test_a_state_that_does_not_pass_becomes_an_error(sandbox):
    result = play(sandbox, "at 1h fault becoming-ready")
    assert result.metrics.state() == "error"
    assert "becoming ready" in sandbox.events("unreadable")[0]["text"]


def test_unit_attentions_are_retried_within_the_poll(sandbox):
    assert play(sandbox, "grow 2; fault unit-attention count=3", "0").metrics.state() == "ok"


@pytest.mark.parametrize("asleep", ["power standby", "power standby-y", "power stopped",
                                    "suspended on"])
def test_a_sleeping_disk_is_not_woken(sandbox, asleep):
    metrics = play(sandbox, f"grow 2; at 1h {asleep}").metrics
    assert metrics.state() == "standby"
    assert metrics.get("grown_defects") == 2
    assert wakes(sandbox) == [] and kinds(sandbox) == ["baseline"]
    assert set(sent(sandbox, "", after=3600)) <= {"03000000fc00"}


def test_a_stopped_disk_that_hides_it(sandbox):
    assert play(sandbox, "hide-stopped on; power stopped").metrics.state() == "standby"
    assert wakes(sandbox) == [] and kinds(sandbox) == []


@pytest.mark.parametrize("statistics", ["on", "off"])
@pytest.mark.parametrize("timer", ["10m", "15m", "1h", "5h"])
def test_polling_lets_a_standby_timer_run_out(sandbox, timer, statistics):
    metrics = play(sandbox, f"standby-timer {timer}; io-statistics {statistics}").metrics
    assert metrics.state() == "standby"
    assert wakes(sandbox) == []


def test_a_disk_in_use_is_polled_despite_its_timer(sandbox):
    metrics = play(sandbox, "standby-timer 5h; workload on; at 23h50m grow 1").metrics
    assert metrics.get("new_defects_total") == 1
    assert len(sent(sandbox, "03")) == 97


def test_a_disk_that_times_out_is_asked_less_and_less(sandbox):
    metrics = play(sandbox, "grow 2; at 1h hang on=list",
                   config="[daemon]\nstuck_after = 200ms").metrics
    assert metrics.state() == "stuck"
    assert kinds(sandbox) == ["baseline", "unreadable"]
    times = [when for when, *_, result in sandbox.commands() if result == "hung"]
    assert [later - earlier for earlier, later in zip(times, times[1:])][:4] == [
        1800, 3600, 7200, 14400]


def test_fifty_hung_disks_hold_up_nothing(sandbox):
    daemon = sandbox.start("disks 50 hung\nlog {log}\nhang on=list\n"
                           "disk zz\nevery 1s grow 1\n", "--interval", "100ms",
                           config="[daemon]\nstuck_after = 3s")
    daemon.wait_for_metrics(lambda m: m.get("disks", state="stuck") == 50)
    grown = daemon.metrics().get("new_defects_total", "zz") or 0
    daemon.wait_for_metrics(lambda m: (m.get("new_defects_total", "zz") or 0) > grown)
    assert sum(command[-1] == "hung" for command in sandbox.commands()) == 50
    assert daemon.stop() == 0


def test_a_hung_disk_recovers(sandbox):
    daemon = sandbox.start("disk sda\ngrow 2\nhang on=list\nat +3s release", "--interval", "100ms",
                           config="[daemon]\nstuck_after = 200ms")
    daemon.wait_for_log("can be read again")
    assert daemon.metrics().get("grown_defects") == 2


def test_one_disk_on_four_paths_is_polled_once_and_fails_over(sandbox):
    metrics = play(sandbox, "paths 4; grow 2; at 1h fault dead path=1; at 2h grow 1; "
                            "at 3h unplug path=2; at 4h grow 1").metrics
    assert len(metrics.disks) == 1 and metrics.state() == "ok"
    assert metrics.get("new_defects_total") == 2
    assert metrics.get("poll_errors_total") == 0
    checks = [command for command in sandbox.commands() if command[3].startswith("03")]
    assert sum(command[-1] == "answered" for command in checks) == 97


def test_a_path_that_times_out_is_left_for_another(sandbox):
    metrics = play(sandbox, "paths 2; at 1h hang path=1; at 2h grow 1").metrics
    assert metrics.state() == "ok" and metrics.get("new_defects_total") == 1


def test_history_follows_the_disk_and_not_its_node(sandbox):
    sandbox.once("disk a\nnode sda\nserial A\ngrow 3\ndisk b\nnode sdb\nserial B\ngrow 9")
    metrics = sandbox.once("disk a\nnode sdb\nserial A\ngrow 4\ndisk c\nnode sda\nserial C\n"
                           "grow 20").metrics
    assert metrics.get("new_defects_total", "A") == 1
    assert metrics.get("new_defects_total", "C") == 0
    assert metrics.state("B") == "missing" and metrics.get("grown_defects", "B") == 9


def test_a_disk_swapped_behind_the_kernels_back_spoils_no_history(sandbox):
    play(sandbox, "serial OLD; grow 5; at 1h swap; at 1h grow 9")
    (old,) = [state for state in sandbox.states() if state["identity"]["serial"] == "OLD"]
    assert old["history"]["count"] == 5
    assert not {"growth", "reset"} & set(kinds(sandbox))


IDENTITIES = {
    "twin1": "wwn 5000c50000000001\nserial ONE", "twin2": "wwn 5000c50000000001\nserial TWO",
    "blank": 'wwn 5000c50000000002\nserial ""', "nameless": "wwn none\nserial PLAIN",
    "padded": 'wwn none\nserial "    PAD   "', "long": f"wwn none\nserial {'L' * 40}",
    "clone1": "wwn 5000c50000000003\nserial SAME", "clone2": "wwn 5000c50000000004\nserial SAME",
}


def test_odd_identities_get_distinct_ids_that_last(sandbox):
    def ids(names):
        text = "".join(f"disk {name}\n{IDENTITIES[name]}\ngrow {len(name)}\n" for name in names)
        metrics = sandbox.once(text).metrics
        assert set(metrics.by("disk", "new_defects_total").values()) == {0}
        return {name: metrics.id(name) for name in names}

    first = ids(list(IDENTITIES))
    assert len(set(first.values())) == len(IDENTITIES)
    assert first["twin1"] == "naa.5000c50000000001" and first["padded"].endswith("-PAD")
    assert ids(list(reversed(IDENTITIES))) == first
    assert ids(["twin2"]) == {"twin2": first["twin2"]}


def test_a_disk_whose_serial_went_unread_is_still_itself(sandbox):
    for serial in ("REAL", '""', "REAL"):
        metrics = sandbox.once(f"disk sda\nwwn 5000c50000000001\nserial {serial}\ngrow 2").metrics
        assert [info["serial"] for info in metrics.disks] == ["REAL"]
    assert kinds(sandbox) == ["baseline"]


def test_no_record_without_an_identity(sandbox):
    result = play(sandbox, 'wwn none; serial ""; at 1h host reload')
    assert result.metrics.disks == [] and sandbox.states() == []
    assert result.metrics.get("unwatched_devices") == 1
    assert result.log.count("neither a WWN nor a serial") == 1
    excluded = play(sandbox, 'wwn none; serial ""', config="[daemon]\nexclude = sda")
    assert excluded.metrics.get("unwatched_devices") == 0 and excluded.log == ""


def test_a_dual_actuator_drive_counts_once(sandbox):
    metrics = play(sandbox, "actuators 2; paths 2; grow 39; at 1h grow 2").metrics
    assert list(metrics.by("disk", "grown_defects").values()) == [41]
    assert kinds(sandbox) == ["baseline", "growth", "alert"]


def test_hostile_inquiry_strings_stay_text(sandbox):
    result = play(sandbox, r'wwn none; vendor "\x22\x5c\x0a"; model "<b>\x1b[2J\x00\xff"; '
                           r'serial "../../x\x0aPRIORITY=0"; grow 1', "1h")
    (info,) = result.metrics.disks
    assert (info["vendor"], info["model"]) == ('"\\\\x0a', r"<b>\x1b[2J\x00\xff")
    assert info["serial"] == r"../../x\x0aPRIORITY=0"
    assert result.log.count("\n") == 1 and "\x1b" not in result.log
    assert [state["id"] for state in sandbox.states()] == [info["disk"]]


def test_no_disks_is_a_valid_state(sandbox):
    daemon = sandbox.start("")
    assert set(daemon.metrics().by("state", "disks").values()) == {0}
    assert daemon.stop() == 0


def test_a_pulled_disk_keeps_its_history(sandbox):
    metrics = play(sandbox, "grow 3; at 1h grow 1; at 2h unplug; at 5h host start").metrics
    assert metrics.state() == "missing"
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (4, 1)
    assert kinds(sandbox) == ["baseline", "growth", "missing"]


def test_a_disk_that_comes_back_is_compared_with_its_past(sandbox):
    metrics = play(sandbox, "grow 3; at 2h unplug; at 3h grow 2; at 4h plug").metrics
    assert metrics.get("new_defects_total") == 2
    assert kinds(sandbox) == ["baseline", "missing", "resolved", "growth"]


def test_format_unit_is_a_reset_and_what_returns_is_new(sandbox):
    metrics = play(sandbox, "defect 1/1/1; at 1h defect 2/2/2; at 2h format; "
                            "at 3h defect 2/2/2").metrics
    assert kinds(sandbox) == ["baseline", "growth", "reset", "growth"]
    assert "because the disk was formatted" in sandbox.events("reset")[0]["text"]
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (1, 2)
    assert metrics.get("head_defects", head=1) == 0
    assert metrics.get("growth_per_day", window="1d") == pytest.approx(2)


def test_an_entry_that_flickers_is_not_new_twice(sandbox):
    metrics = play(sandbox, "allocation exact; at 1h defect 2/2/2; at 2h remove 2/2/2; "
                            "at 3h host start; at 4h defect 2/2/2").metrics
    assert kinds(sandbox) == ["baseline", "growth", "reset"]
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (1, 1)


def test_a_list_that_changes_and_keeps_its_length_is_found_at_the_next_poll(sandbox):
    play(sandbox, "generation off; defect 1/1/1; at 20m remove 1/1/1; at 20m defect 1/1/2")
    baseline, _, growth = sandbox.events()
    assert growth["time"] - baseline["time"] == 1800 and growth["new"] == 1


def test_a_change_of_format_is_a_new_baseline(sandbox):
    metrics = play(sandbox, "grow 5; at 1h grow 1; at 2h formats bytes-from-index; "
                            "at 3h grow 1").metrics
    assert kinds(sandbox) == ["baseline", "growth", "baseline", "growth"]
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (7, 2)
    assert sum(metrics.by("head", "head_defects").values()) == 7


def test_an_unchanged_disk_costs_under_four_commands_a_poll(sandbox):
    play(sandbox, "vendor SEAGATE; farm on; grow 20; factory-list 100", "2d")
    assert len(sent(sandbox, "", after=DAY)) <= 4 * 96


def poll_times(sandbox, name):
    return [when for when, disk, _, command, *_ in sandbox.commands()
            if disk == name and command.startswith("03")]


def test_disks_take_evenly_spread_turns(sandbox):
    names = ["sda", "sdb", "sdc"]
    sandbox.once("history 1h\n" + "".join(f"disk {name}\nlog {{log}}\n" for name in names))
    turns = sorted(when for name in names for when in poll_times(sandbox, name) if 0 < when < 3600)
    assert turns == list(range(300, 3600, 300))


def test_a_busy_disk_is_tried_again_soon_but_not_for_ever(sandbox):
    play(sandbox, "at 15m fault busy", "31m")
    assert poll_times(sandbox, "sda") == [0, 900, 930, 960, 990, 1020, 1050, 1800, 1860]
