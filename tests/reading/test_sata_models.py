"""What a model's name decides: whether it is SATA, and which commands it is spared."""
import json

import pytest

from harness import Metrics
from harness.play import kinds, play, sent
from reading.test_capture import capture, defectd
from reading.test_sata import sata, status

IDENTIFY = "85080e0000000100000000000000ec00"
DIRECTORY = "85090e0000000100000000"
SELF_TEST_LOGS = ("85090e000000010007", "85080e00d500010006")
SAMSUNG = 'model "SAMSUNG HD204UI"'
RENAMED = "split-model on; identify-page off"


@pytest.mark.parametrize("drive", [
    SAMSUNG, 'model "SAMSUNG HD155UI"', f"{SAMSUNG}; identify-page off", f"{SAMSUNG}; {RENAMED}",
    'model "ST2000DL004 HD204UI"; identify-page off', f"{SAMSUNG}; member on; registers busy"])
def test_a_drive_that_identify_would_harm_is_watched_without_it(sandbox, drive):
    metrics = sata(sandbox, f"{drive}; workload on; grow 3; at 2h host start; at 3h firmware NEW; "
                            "at 4h fault unit-attention count=1; "
                            "at 5h fault timeout on=list count=1; "
                            "at 9h grow 2; at 9h weaken 1; at 10h self-test long failed; "
                            "at 11h exception 5d/10")
    assert sent(sandbox, IDENTIFY, "12") == []
    assert metrics.get("new_defects_total") == 2
    assert metrics.alerts().keys() == {"pending", "self_test", "drive"}


def test_the_name_that_a_drive_gave_is_remembered_where_the_controller_hides_it(sandbox):
    hidden = 'model "    SAMSUNG HD204UI"; identify-page off; workload on'  # INQUIRY cuts it short.
    assert status(sata(sandbox, f"{hidden}; at 9h host start")) == "fine"
    assert sent(sandbox, IDENTIFY) == [IDENTIFY]


@pytest.mark.parametrize("drive, identified", [
    (SAMSUNG, False), (f"{SAMSUNG}; {RENAMED}", False), ('model "SAMSUNG HD203WI"', True),
    ("model OTHERMAKER-1; split-model on", True)])
def test_a_capture_obeys_the_table_and_replays(sandbox, drive, identified):
    _, path = capture(sandbox, f"vendor ATA; {drive}; grow 7")
    (disk,) = json.loads(path.read_text())["disks"]
    assert (IDENTIFY in [exchange["cdb"] for exchange in disk["exchanges"]]) == identified
    assert Metrics(defectd("--replay", path, "--once").stdout).get("grown_defects") == 7


@pytest.mark.parametrize("model, spared", [
    ("INTEL SSDSA2CW120G3", [DIRECTORY]), ("INTEL SSDSA2M080G2GC", [SELF_TEST_LOGS]),
    ("KINGSTON SSDNow 40GB", [SELF_TEST_LOGS]), ("SAMSUNG SV4012H", [SELF_TEST_LOGS]),
    ("FUJITSU MHM2200AT", [DIRECTORY, IDENTIFY]), ("OTHER", [])])
def test_other_models_are_spared_what_they_get_wrong(sandbox, model, spared):
    assert status(sata(sandbox, f'model "{model}"; identify-page off', "1h")) == "fine"
    blocks = sent(sandbox, "85")
    assert [commands for commands in (DIRECTORY, SELF_TEST_LOGS, IDENTIFY)
            if not any(block.startswith(commands) for block in blocks)] == spared


@pytest.mark.parametrize("model, running", [("SAMSUNG SP2504C", {}), ("OTHER", {"self_test": 1})])
def test_a_self_test_with_nothing_left_has_ended_on_some_models(sandbox, model, running):
    _, path = capture(sandbox, f'vendor ATA; model "{model}"; self-test long running')
    recording = json.loads(path.read_text())
    for exchange in recording["disks"][0]["exchanges"]:
        if exchange["cdb"].startswith("85080e00d0"):
            data = bytearray.fromhex(exchange["data"]).ljust(512, b"\0")
            data[363] = 0xF0
            data[511] = -sum(data[:511]) % 256
            exchange["data"] = data.hex()
    path.write_text(json.dumps(recording))
    metrics = Metrics(defectd("--replay", path, "--once").stdout)
    assert metrics.state() == "ok" and metrics.by("activity", "disk_activity") == running


@pytest.mark.parametrize("model", [
    "WDC WD5003ABYX-01WERA1", "WDC WD800JD-75MSA3", "ST31000528AS", "ST2000NM0033-9ZM175",
    "Hitachi HDS721010CLA332", "HGST HUS724020ALA640", "WDC  WUH721816ALE6L4",
    "TOSHIBA MG04ACA400E", "TOSHIBA DT01ACA100", "SAMSUNG HD103SJ"])
def test_a_sata_disk_under_its_makers_name_is_read_as_sata(sandbox, model):
    metrics = sata(sandbox, f'model "{model}"; {RENAMED}; grow 9', "0s")
    assert sandbox.states()[0]["identity"]["vendor"] == model.split()[0][:8]
    assert metrics.get("grown_defects") == 9 and sent(sandbox, "b7", "37") == []


@pytest.mark.parametrize("vendor, model", [
    ("WDC", "WUH721818AL5204"), ("WD", "WD4001FYYG-01SL3"), ("WDC", "WD4001FYYG-01SL3"),
    ("SEAGATE", "ST31000424SS"), ("IBM-ESXS", "ST2000NM0023"), ("HGST", "HUS724020ALS640"),
    ("HGST", "HUH728080AL4200"), ("HITACHI", "HUS156060VLS600"), ("HITACHI", "HUC106060CSS600"),
    ("TOSHIBA", "MG04SCA40EE"), ("TOSHIBA", "MK2001TRKB"), ("TOSHIBA", "AL13SXB600N"),
    ("FUJITSU", "MBA3147RC"), ("MAXTOR", "ATLAS10K5_147SAS"), ("SAMSUNG", "MZILS960HEHP/007")])
def test_a_sas_disk_of_the_same_maker_is_sent_no_ata_command(sandbox, vendor, model):
    metrics = play(sandbox, f"vendor {vendor}; model {model}; grow 9", "0s").metrics
    assert metrics.get("glist_complete") == 1 and sent(sandbox, "85") == []


@pytest.mark.parametrize("name", ["wwn 5000000000000001", "wwn none"])
@pytest.mark.parametrize("translator", ["commands none", "commands both"])
def test_a_disk_that_was_stored_as_scsi_keeps_its_id_and_shows_no_growth(sandbox, name, translator):
    drive = f"serial SIM1; {name}"
    play(sandbox, f"{drive}; vendor WDC; model WUH721818AL5204; {translator}", "2h")
    # The SATA twin of that model now takes its place in the file, as if it had been read as SCSI.
    (path,) = sandbox.state.glob("*.json")
    text = path.read_text().replace("WUH721818AL5204", "WUH721818ALE6L4")
    path.unlink()
    path.with_name(path.name.replace("WUH721818AL5204", "WUH721818ALE6L4")).write_text(text)
    before = json.loads(text)
    assert before["profile"]["kind"] == "scsi"

    metrics = sata(sandbox, f'{drive}; model "WDC WUH721818ALE6L4"; split-model on; grow 900', "0s")
    assert [disk["disk"] for disk in metrics.disks] == [before["id"]]
    assert "growth" not in kinds(sandbox)
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (900, 0)
