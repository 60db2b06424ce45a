"""At and beyond each documented limit, under a cap on memory and processor time."""
import resource
import subprocess

from harness import Metrics


def capped(arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    return subprocess.run([*arguments, "--once"], capture_output=True, text=True, preexec_fn=cap)


def test_the_longest_list_is_read_and_stored_whole(sandbox):
    for _ in range(2):
        result = capped(sandbox.arguments("disk sda\ngrow 1048576", None))
        metrics = Metrics(result.stdout)
        assert (metrics.get("grown_defects"), metrics.get("glist_complete")) == (1048576, 1)
    assert result.stderr == ""


def test_a_longer_list_is_counted_and_not_read(sandbox):
    result = capped(sandbox.arguments("disk sda\nlog {log}\ngrow 1048577", None))
    metrics = Metrics(result.stdout)
    assert (metrics.get("grown_defects"), metrics.get("glist_complete")) == (1048577, 0)
    assert "only its length is watched" in result.stderr
    assert {command[3][12:20] for command in sandbox.commands() if command[3][:2] == "b7"} == {
        "00000008"}


def test_disks_beyond_the_limit_are_named(sandbox):
    scenario = sandbox.write("many", "disks 4100\npower standby")
    result = capped([sandbox.arguments("", None)[0], f"--demo={scenario}"])
    metrics = Metrics(result.stdout)
    assert (metrics.get("disks", state="standby"), metrics.get("unwatched_devices")) == (4096, 4)
    assert result.stderr.count("the limit of 4096 disks") == 4


def test_huge_files_are_refused_unread(sandbox):
    sandbox.once("disk sda")
    (state,) = sandbox.state.glob("*.json")
    huge = sandbox.path / "huge"
    for path in (state, huge):
        with open(path, "wb") as file:
            file.truncate(100 << 30)

    result = capped(sandbox.arguments("disk sda", None))
    assert result.returncode == 0 and "larger than the limit of 128 MiB" in result.stderr
    assert state.stat().st_size == 100 << 30
    for flag in ("--demo", "--replay", "--config"):
        result = capped([sandbox.arguments("", None)[0], f"{flag}={huge}"])
        assert result.returncode == 1 and "larger than the limit" in result.stderr
