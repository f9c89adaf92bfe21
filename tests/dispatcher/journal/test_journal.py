import asyncio
import errno
import json
import os
import random
import zlib
from pathlib import Path
from typing import get_args

import pytest

import stpu
from dispatcher.journal import file as journals
from dispatcher.journal.records import Record
from simulator.plant.in_process import InProcess
from support.corpus import worked
from support.desk import ERRAND, Desk, compiled, play
from support.storm import Killed, kill_at, script_of

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


def framed(record):
    body = json.dumps(record).encode()
    return b'["%08x",%b]\n' % (zlib.crc32(body), body)


def records_in(path):
    return [json.loads(line)[1] for line in path.read_bytes().splitlines()[1:]]


def write(path, records):
    path.write_bytes(journals.FIRST_LINE + b"".join(map(framed, records)))


def cut_after(path, kind):
    records = records_in(path)
    write(path, records[: [record.get("type") for record in records].index(kind) + 1])


def resume(path, down_until, *script, wall_step=0, **settings):
    """The journal's run began at 0 on this clock too."""
    clock = stpu.VirtualClock()
    clock._now, clock._wall_at_zero = down_until, records_in(path)[1]["wall"] + wall_step
    return play(ERRAND, *script, clock=clock, journal=path, **settings)


def test_time_spent_down_counts(path):
    first = play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "observed")
    desk = resume(path, 19, on_violation="continue")
    assert desk.commands == [("c", 19), ("d", 24)]
    assert [command["id"] for command in desk.on("command")] == [c["id"] for c in first.on("command")[1:]]
    assert (desk.trace["instance"], desk.entries[0].kind) == (first.trace["instance"], "resumed")
    assert stpu.replay(compiled(ERRAND), path) == desk.trace


def test_a_wall_clock_that_went_back_does_not_take_the_run_back(path):
    play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "observed")
    assert resume(path, 100, wall_step=-3600).commands == [("c", 102), ("d", 107)]


def test_without_a_reboot_the_wall_clock_has_no_say_in_a_resume(path, monkeypatch):
    monkeypatch.setattr(stpu.VirtualClock, "_epoch", lambda _: "the same boot")
    play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "observed")
    assert resume(path, 16, wall_step=3600).commands == [("c", 17), ("d", 22)]


def test_a_finished_run_is_not_run_again(path):
    first = play(ERRAND, (15, "b"), journal=path, sync=True)
    before = path.read_bytes()
    desk = resume(path, 50)
    assert (desk.sent, desk.trace, path.read_bytes()) == ([], first.trace, before)
    assert "not run again" in desk.entries[0].message


def test_a_final_status_that_never_got_out_is_sent(path):
    play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "ended")
    desk = resume(path, 50)
    assert (desk.commands, desk.states) == ([], ["succeeded"])


def test_a_journal_cut_at_any_byte_of_its_beginning_or_end_is_survived(path):
    play(ERRAND, (15, "b"), journal=path)
    whole = path.read_bytes()
    for size in [*range(0, 260, 13), *range(len(whole) - 60, len(whole), 7)]:
        path.write_bytes(whole[:size] + b"\0" * (size > 100) * 50)
        assert play(ERRAND, (15, "b"), journal=path).trace["success"]
        assert stpu.replay(compiled(ERRAND), path)["success"]


def test_a_command_is_recorded_before_it_is_sent(path, monkeypatch):
    kill_at(monkeypatch, 1, 0)
    clock, desk = stpu.VirtualClock(), Desk()
    with pytest.raises(Killed):
        clock.run(desk.executive_for(ERRAND, clock, journal=path).run())
    assert not desk.commands


def test_a_full_disk_aborts_the_run_cleanly(path, monkeypatch):
    def fill(_):
        def refuse(*_):
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(journals.Journal, "_write", refuse)

    desk = play(ERRAND, (15, "b"), (16, fill), journal=path)
    assert desk.commands == [("a", 0)]
    assert desk.on("status")[-1]["message"] == "The journal cannot be written: No space left on device."
    assert desk.on("status")[-1]["done"].keys() == desk.trace["times"].keys() == {"a", "b"}


def test_a_journal_has_one_writer(path):
    async def both():
        first = asyncio.create_task(Desk((15, "b")).executive_for(ERRAND, clock, journal=path).run())
        await asyncio.sleep(1)
        with pytest.raises(stpu.PlanError, match="another executive is using this journal"):
            await Desk().executive_for(ERRAND, clock, journal=path).run()
        return await first

    clock = stpu.VirtualClock()
    assert clock.run(both())["success"]


def test_other_strategies_and_settings_are_refused(path):
    play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "observed")
    with pytest.raises(stpu.PlanError, match="belongs to another strategy"):
        resume(path, 16, reaction=1)
    with pytest.raises(stpu.PlanError, match="begun with `speed` set to 1"):
        resume(path, 16, speed=2)


def test_a_rehearsal_does_not_pass_for_the_real_run(path):
    clock = stpu.VirtualClock()
    clock.run(
        stpu.Executive(compiled(ERRAND), InProcess(script_of({0: 15})), clock=clock, journal=path).run()
    )
    with pytest.raises(stpu.PlanError, match="a run with the simulated plant, not a transport of its own"):
        play(ERRAND, journal=path)


def test_a_run_that_is_aborted_while_it_resumes_repeats_nothing(path):
    play(ERRAND, (15, "b"), journal=path)
    cut_after(path, "issued")
    clock, desk = stpu.VirtualClock(), Desk()
    executive = desk.executive_for(ERRAND, clock, journal=path)
    executive.abort()
    assert (clock.run(executive.run())["state"], desk.commands) == ("aborted", [])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda data: b"links: []", "not a journal"),
        (lambda data: data.replace(b'"version":2', b'"version":3'), "format version 3"),
        (lambda data: data.replace(b'"event":"b"', b'"event":"c"'), "line 6: the journal is damaged"),
        (lambda data: data + b"x" * 3000, "record passes the limit"),
        (lambda data: data * 9, "file passes the limit"),
    ],
)
def test_a_file_that_is_refused_is_left_as_it_is(path, change, expected, monkeypatch):
    monkeypatch.setattr(journals, "LARGEST_RECORD", 2000)
    monkeypatch.setattr(journals, "LARGEST_JOURNAL", 6000)
    play(ERRAND, (15, "b"), journal=path)
    path.write_bytes(data := change(path.read_bytes()))
    with pytest.raises(stpu.PlanError, match=expected):
        play(ERRAND, journal=path)
    assert path.read_bytes() == data


def test_a_folder_is_no_journal(tmp_path):
    with pytest.raises(stpu.PlanError, match="plain file"):
        play(ERRAND, journal=tmp_path)


def test_a_crafted_journal_gives_a_trace_or_one_clear_error(path):
    plan = worked("dinner") | {"unit": "s"}
    script = [(35, "shopped"), (45.5, {"kind": "resend", "from": 3}), (85.2, "steak_done")]
    play(plan, *script, journal=path)
    honest, rng, refused = records_in(path), random.Random(0), 0
    assert {"replanned", "alarmed", "missed"} <= {record.get("type") for record in honest}
    odd = [
        0,
        1,
        -1,
        3,
        2**51,
        2**70,
        1e308,
        None,
        True,
        "",
        "leave",
        "steak_done",
        "AAAA",
        [],
        {"shopped": [9, 1]},
    ]
    for _ in range(600):
        records = [dict(record) for record in honest]
        for _ in range(rng.randint(1, 2)):
            i, j = rng.randrange(len(records)), rng.randrange(len(records))
            match rng.randrange(4):
                case 0:
                    del records[i]
                case 1:
                    records.insert(j, records[i])
                case _:
                    records[i][rng.choice(list(records[i]))] = rng.choice(odd)
        write(path, records[: rng.choice([99, j + 1])])
        try:
            json.dumps(stpu.replay(compiled(plan), path), allow_nan=False)
            clock = stpu.VirtualClock()
            clock._wall_at_zero = honest[1]["wall"]
            play(plan, clock=clock, journal=path, on_violation="continue")
        except stpu.PlanError as error:
            refused += 1
            message = str(error)
            assert message.startswith(str(path))
            assert message.isprintable()
    assert 200 < refused < 600


def test_a_journal_of_version_1_is_still_read():
    journal = SAMPLES / "journal-1.journal"
    assert len({record["type"] for record in records_in(journal)[1:]}) == 9
    trace = stpu.replay(stpu.Strategy.load(SAMPLES / "journal-1.stpu"), journal)
    assert trace["times"] == {"a": 0, "b": 4, "c": 7, "d": 12}
    assert (trace["state"], trace["replans"], trace["violated"]) == ("succeeded", 2, [0])


def test_a_run_that_was_begun_in_version_1_goes_on(path):
    lines = (SAMPLES / "journal-1.journal").read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:12]))
    strategy, clock, desk = stpu.Strategy.load(SAMPLES / "journal-1.stpu"), stpu.VirtualClock(), Desk()
    clock._now, clock._wall_at_zero = 8, records_in(path)[1]["wall"]
    trace = clock.run(stpu.Executive(strategy, desk, clock=clock, journal=path).run())
    assert (desk.commands, trace["success"]) == ([("d", 12)], True)
    assert stpu.replay(strategy, path) == trace


def test_a_journal_of_version_2_is_still_read():
    journal = SAMPLES / "journal-2.journal"
    assert len({record["type"] for record in records_in(journal)[1:]} | {"upgraded"}) == len(get_args(Record))
    trace = stpu.replay(stpu.Strategy.load(SAMPLES / "journal-2.stpu"), journal)
    assert json.loads((SAMPLES / "journal-2.json").read_text()).items() <= trace.items()


@pytest.mark.parametrize("sync", [True, False])
def test_with_sync_each_command_is_on_the_disk_before_it_is_sent(path, monkeypatch, sync):
    on_disk, unsynced, fsync = [0], [], os.fsync

    def noting(descriptor):
        fsync(descriptor)
        on_disk[0] = path.stat().st_size

    class Checking(Desk):
        def send(self, topic, payload, receipt):
            unsynced.extend([path.stat().st_size - on_disk[0]] * (topic == "command"))
            super().send(topic, payload, receipt)

    monkeypatch.setattr(os, "fsync", noting)
    monkeypatch.setattr(journals, "SYNC_SECONDS", 100)
    clock = stpu.VirtualClock()
    clock.run(Checking((15, "b")).executive_for(ERRAND, clock, journal=path, sync=sync).run())
    assert [size == 0 for size in unsynced] == [sync] * 3
    assert on_disk[0] == path.stat().st_size
