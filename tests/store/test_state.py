"""The state directory: nothing in it is lost, whatever happens."""
import errno
import json
import os
import random
import shutil
import subprocess
import time

import pytest

from harness import BUILD, DAY, SOURCE, Metrics, wait_for
from harness.play import play, without_verdicts

PRELOAD = {"LD_PRELOAD": str(BUILD / "tests/harness/fail_saves.so")}
OPERATIONS = {"unlink", "open", "write", "sync-file", "close", "rename", "sync-directory"}
BEFORE, AFTER = "disk sda\ngrow 5", "disk sda\ngrow 8\nweaken 1"


@pytest.mark.parametrize("how, lasting", [
    *((how, lasting) for how in (errno.ENOSPC, errno.EIO, errno.EROFS, "short")
      for lasting in (False, True)), ("kill", False)])
def test_each_operation_of_a_save_fails_in_turn(sandbox, how, lasting):
    sandbox.once(BEFORE)
    pristine = sandbox.path / "pristine"
    shutil.copytree(sandbox.state, pristine)
    struck = set()
    for step in range(1, 100):
        shutil.rmtree(sandbox.state)
        shutil.copytree(pristine, sandbox.state)
        plan = f"{how} {step} {1000000 if lasting else step}"
        faulty = subprocess.run([*sandbox.arguments(AFTER, None), "--once"], capture_output=True,
                                text=True, env={**os.environ, **PRELOAD, "FAIL_SAVES": plan})
        if "fault at" not in faulty.stderr:
            break
        struck.add(faulty.stderr.split("fault at ")[1].split()[0])
        assert faulty.returncode == (-9 if how == "kill" else 0)
        (state,) = sandbox.states()
        assert state["history"]["count"] in (5, 8)

        recovered = sandbox.once(AFTER)
        assert recovered.metrics.get("new_defects_total") == 3
        assert len(sandbox.events("growth")) == len(sandbox.events("alert")) == 1
        for words in ("3 new grown defects", "1 unreadable block"):
            if how != "kill":
                assert words in faulty.stderr, "an event waited for the state directory"
            # With nothing saved at all, the next start cannot know that it was told.
            nothing_saved = lasting and state["history"]["count"] == 5
            told = without_verdicts(faulty.stderr + recovered.log)
            assert told.count(words) == 1 + nothing_saved, plan
    assert struck == OPERATIONS


def test_with_state_unwritable_it_goes_on_says_so_and_catches_up(sandbox):
    sandbox.once(BEFORE)
    broken = sandbox.write("broken", "")
    daemon = sandbox.start(AFTER, "--interval", "100ms", env={
        **PRELOAD, "FAIL_SAVES": f"{errno.ENOSPC} 1 1000000", "FAIL_SAVES_WHILE": str(broken)})
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("state_saved") == 0)
    assert metrics.get("new_defects_total") == 3
    daemon.wait_for_log("1 unreadable block")
    assert sandbox.states()[0]["history"]["count"] == 5

    broken.unlink()
    daemon.wait_for_log("state is being saved again")
    assert daemon.metrics().get("state_saved") == 1
    assert sandbox.states()[0]["history"]["count"] == 8
    assert daemon.log.count("cannot save state: No space left on device") == 1


@pytest.mark.parametrize("spoil", ["mount -o remount,ro $0", "rm $0/receipt; cat /dev/zero >$0/x"])
def test_a_file_system_that_is_really_read_only_or_full(sandbox, spoil):
    sandbox.once(BEFORE)
    script = (f'cp -a $0 $0.copy; mount -t tmpfs -o size=64k,uid=65534 tmpfs $0; '
              f'cp -a $0.copy/. $0; {spoil}; exec "$@"')
    result = subprocess.run(["unshare", "--mount", "sh", "-c", script, sandbox.state,
                             *sandbox.arguments(AFTER, None), "--once"],
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert Metrics(result.stdout).get("state_saved") == 0
    assert "3 new grown defects" in result.stderr and "cannot save state" in result.stderr


def test_a_thousand_kills_during_growth_lose_and_repeat_nothing(sandbox, journald):
    def start(defects):
        arguments = sandbox.arguments(f"disks 2\nformats long-block\ngrow {defects}", None)
        return subprocess.Popen([*journald.prefix, *arguments, "--once", "--log-target", "journal"],
                                stdout=subprocess.DEVNULL)

    assert start(1).wait() == 0
    chance = random.Random(1)
    longest_wait, kills, defects = 0.02, 0, 1
    while kills < 1000:
        defects += chance.random() < 0.4
        daemon = start(defects)
        time.sleep(chance.uniform(0.3, 1) * longest_wait)
        daemon.kill()
        killed = daemon.wait() == -9
        kills += killed
        # The wait converges to where about one run in ten finishes before the kill.
        longest_wait *= 1.01 if killed else 0.9
    assert start(defects).wait() == 0

    entries = [entry for entry in journald.entries() if "DEFECTD_EVENT" in entry]
    assert len(sandbox.states()) == 2
    for state in sandbox.states():
        ours = [entry for entry in entries if entry["DEFECTD_DISK"] == state["id"]]
        assert [int(entry["DEFECTD_NUMBER"]) for entry in ours] == list(
            range(1, state["events"][-1]["number"] + 1))
        assert sum(int(entry.get("DEFECTD_NEW", 0)) for entry in ours) == defects - 1
        assert sum(sighting["new"] for sighting in state["history"]["sightings"]) == defects - 1
        assert sorted(entry["DEFECTD_RULE"] for entry in ours if "DEFECTD_RULE" in entry) == [
            "growth", "growth", "total", "total"]
        assert len(ours) > 50, "the kills left too few runs that got as far as a save"


def edited(text, change):
    state = json.loads(text)
    change(state)
    return json.dumps(state)


DAMAGE = {
    "empty": lambda text: "",
    "cut short": lambda text: text[:len(text) // 2],
    "zeros": lambda text: "\0" * len(text),
    "with a tail": lambda text: text + "x",
    "no object": lambda text: "[]",
    "without history": lambda text: edited(text, lambda state: state.pop("history")),
    "of another disk": lambda text: edited(text, lambda state: state.update(id="other")),
    "a defect lost": lambda text: edited(
        text, lambda state: state["history"]["sightings"][0].update(present="1/1/1")),
    "a defect garbled": lambda text: edited(
        text, lambda state: state["history"]["sightings"][0].update(present="1/999/1")),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_kept_and_reported(sandbox, damage):
    sandbox.once(BEFORE)
    (path,) = sandbox.state.glob("*.json")
    damaged = DAMAGE[damage](path.read_text())
    for _ in range(2):
        path.write_text(damaged)
        result = sandbox.once(AFTER)
        assert result.log.count(f"cannot load {path}") == len(sandbox.events("storage")) == 1
        assert result.metrics.get("grown_defects") == 8
        assert result.metrics.get("new_defects_total") == 0
    assert [kept.read_text() for kept in sandbox.state.glob("*.damaged-*")] == [damaged] * 2


def test_the_damaged_file_of_an_absent_disk_is_reported_too(sandbox):
    sandbox.once(BEFORE)
    (path,) = sandbox.state.glob("*.json")
    path.write_text("")
    assert sandbox.once("").log.count(f"cannot load {path}") == 1


def test_a_newer_file_is_left_as_it_is(sandbox):
    sandbox.once(BEFORE)
    (path,) = sandbox.state.glob("*.json")
    newer = edited(path.read_text(), lambda state: state.update(version=state["version"] + 1))
    path.write_text(newer)
    result = sandbox.once(AFTER)
    assert "a later defectd wrote it" in result.log and "1 unreadable block" in result.log
    assert (result.metrics.get("grown_defects"), result.metrics.get("state_saved")) == (8, 0)
    assert path.read_text() == newer


def test_a_second_daemon_refuses_to_start(sandbox):
    sandbox.start(BEFORE)
    second = subprocess.run([*sandbox.arguments(BEFORE, None), "--once"], capture_output=True,
                            text=True)
    assert second.returncode == 1 and "another defectd is using it" in second.stderr


def test_simulated_and_real_state_never_mix(sandbox):
    sandbox.once(BEFORE)
    real = subprocess.run([BUILD / "defectd", "--once", "--config", sandbox.config, "--log-target",
                           "stderr", "--state-dir", sandbox.state], capture_output=True, text=True)
    assert real.returncode == 1 and "holds the state of simulated disks" in real.stderr

    (sandbox.state / "simulated").unlink()
    demo = subprocess.run([*sandbox.arguments(AFTER, None), "--once"], capture_output=True,
                          text=True)
    assert demo.returncode == 1 and "may hold the state of real disks" in demo.stderr
    assert sandbox.states()[0]["history"]["count"] == 5


def test_root_does_not_give_away_a_directory_that_holds_other_files(sandbox):
    result = subprocess.run([BUILD / "defectd", "--once", "--config", sandbox.config,
                             "--log-target", "stderr", "--state-dir", sandbox.path],
                            capture_output=True, text=True)
    assert result.returncode == 1 and "will not take over" in result.stderr
    assert sandbox.path.stat().st_uid == 0


def test_an_unchanged_disk_is_written_once_a_day(sandbox):
    def saves(days):
        shutil.rmtree(sandbox.state, ignore_errors=True)
        trace = sandbox.path / "trace"
        arguments = sandbox.arguments(f"history {days}d\ndisk sda\ngrow 50\nweaken 1", None)
        subprocess.run(["strace", "-e", "trace=/^rename", "-o", trace, *arguments, "--once"],
                       check=True, capture_output=True)
        return trace.read_text().count(".json")
    # Whether the stop has anything to save depends on the second in which it falls.
    assert saves(12) - saves(2) in (9, 10, 11)


def test_an_unchanged_disk_is_not_written_at_each_poll(sandbox):
    # It refuses nothing, since the waits between refusals are saved.
    daemon = sandbox.start(BEFORE + "\nelements on", "--interval", "20ms")
    wait_for(lambda: daemon.api()["disks"][0]["polls"] > 2)
    (path,) = sandbox.state.glob("*.json")
    written = path.stat().st_mtime_ns
    wait_for(lambda: daemon.api()["disks"][0]["polls"] > 40)
    assert path.stat().st_mtime_ns == written


def test_old_events_go_and_the_history_stays(sandbox):
    metrics = play(sandbox, "formats long-block; every 15m grow 1", "6d").metrics
    (state,) = sandbox.states()
    assert len(state["events"]) == 500
    assert len(state["history"]["sightings"]) - 1 == metrics.get("new_defects_total") == 576


WITHOUT_SATA = "[daemon]\nsata = no"  # as format 1 was written


@pytest.mark.parametrize("release", sorted((SOURCE / "tests/states").glob("format-*")),
                         ids=lambda path: path.name)
def test_the_state_of_each_release_opens_whole(sandbox, release):
    """expected.json is what the API said when the state was written. Times are compared as ages
    at the baseline, since a machine's clock may be behind them."""
    shutil.copytree(release / "state", sandbox.state)
    daemon = sandbox.start((release / "now.scenario").read_text(), "--interval", "1h",
                           config=WITHOUT_SATA if release.name == "format-1" else None)
    wait_for(lambda: all(disk["polls"] or disk["state"] == "missing"
                         for disk in daemon.api()["disks"]))
    assert "cannot load" not in daemon.log and "baseline" not in daemon.log
    assert "new grown" not in daemon.log

    expected = json.loads((release / "expected.json").read_text())
    assert {disk["id"] for disk in daemon.api()["disks"]} == set(expected)
    for name, then in expected.items():
        disk = daemon.api(f"/{name}")
        assert {key: disk[key] for key in then["disk"]} == then["disk"]
        defects = daemon.api(f"/{name}/defects")["defects"]
        assert sorted([defect["address"], defect["present"], defect["baseline"],
                       (defect["first_seen"] - disk["baseline_at"]) / DAY]
                      for defect in defects) == sorted(then["defects"])
        events = daemon.api(f"/{name}/events")["events"]
        assert [event["text"] for event in events[:len(then["events"])]] == then["events"]
        acknowledged = [alert["rule"] for alert in disk["alerts"] if alert["acknowledged"]]
        assert acknowledged == then["acknowledged"]
        assert daemon.api(f"/{name}/defects?list=factory")["total"] == (
            then["disk"]["factory_defects"] or 0)


@pytest.mark.parametrize("now, state, count", [("grow 8", "ok", 8),
                                               ("power standby", "standby", None)])
def test_a_sata_disk_stored_as_unsupported_is_taken_up_under_its_id(sandbox, now, state, count):
    release = SOURCE / "tests/states/format-1"
    shutil.copytree(release / "state", sandbox.state)
    expected = json.loads((release / "expected.json").read_text())
    (name,) = [name for name, then in expected.items() if then["disk"]["state"] == "unsupported"]
    metrics = sandbox.once(f"{(release / 'now.scenario').read_text()}{now}").metrics
    assert metrics.id("sdd") == name and len(metrics.disks) == len(expected)
    assert (metrics.state("sdd"), metrics.get("grown_defects", "sdd")) == (state, count)
    events = json.loads((sandbox.state / f"{name}.json").read_text())["events"]
    assert [event["event"] for event in events] == ["unsupported"] + ["baseline"] * bool(count)


def test_what_a_refusal_spoiled_in_format_1_heals(sandbox):
    release = SOURCE / "tests/states/format-1"
    shutil.copytree(release / "state", sandbox.state)
    path = sandbox.state / "naa.30000accfe746bf0.json"
    state = json.loads(path.read_text())
    state["profile"].update(command=10, no_index=True, heads=0, cylinders=0, translation="none",
                            factory_list="unavailable",
                            log_pages=dict.fromkeys(state["profile"]["log_pages"], False))
    state["vitals"]["pending"][0].update(placement="none", place=None)
    state["status"].update(unsupported="refused", asked_at=state["clock"]["saved_at"])
    path.write_text(json.dumps(state))

    news = "farm on\nexception 5d/30\nfactory 100/2/50 900/3/1\nlog {log}"
    result = sandbox.once((release / "now.scenario").read_text().replace("farm on", news),
                          config=WITHOUT_SATA)
    metrics = result.metrics
    assert "cannot load" not in result.log and "baseline" not in result.log
    assert metrics.state("sda") == "ok" and metrics.alerts("sda")["drive"] == "critical"
    assert metrics.by("head", "head_pending_defects", "sda") == {"2": 1}
    assert metrics.get("factory_defects", "sda") == 2
    assert json.loads(path.read_text())["profile"]["heads"] == 8
    assert {command[:2] for _, _, _, command, *_ in sandbox.commands()} & {"37", "b7"} == {"b7"}
