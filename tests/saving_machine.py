"""A seeded state machine for saving: two readers on two computers, and all that can go wrong between them.

    python tests/saving_machine.py [--seeds 200] [--first 0] [--steps 80]

Each reader is a process with the window's own model of the marks, so that it can really be killed. At the end, every
confirmed edit must be in its own recording, once and at its own level, or be set aside where its reader sees it.
The seed fixes the steps. How the readers' threads interleave is left to the system.
"""

import argparse
import errno
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from multiprocessing import Pipe
from pathlib import Path
from typing import NamedTuple

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

from PySide6.QtCore import QCoreApplication
from support import SECOND, Sample, contents, noise, write_session

import medio
from medio import Note, Seizure
from medio.med import Passwords
from medio.records.ledger import Ledger
from medio.storage import vault
from viewer.model.marks import saver, waiting
from viewer.model.marks.marks import Marks
from viewer.model.marks.saver import SaveState
from viewer.model.tasks import UiQueue

RECORDINGS = ("parity", "mef3/pymef_encrypted", "med/enc10", "mef2/data_encrypted")
PREFIX = "confided"


class Confirmed(NamedTuple):
    id: str
    path: str
    changes: list  # Each version is its text and level.
    reverts: str | None


def version_of(record):
    return record and (record.text, record.encryption)


def ours(records):
    return [each for each in records if each.text.startswith(PREFIX)]


class Desk:
    """What runs in a reader's process. Each public method is a command."""

    def __init__(self, home, seed):
        os.environ["MEDTRACE_HOME"] = str(home)
        self.application, self.chance = QCoreApplication([]), random.Random(seed)
        self.marks = self.session = None
        self.confirmed, self.decided, self.faults, self.weather = [], [], [], "fine"
        saver.POLL_SECONDS = 0.02
        for name in ("rename", "write_synced", "sync"):
            setattr(vault, name, self._exposed(getattr(vault, name)))

    def _exposed(self, operation):
        def exposed(*arguments):
            if self.weather == "slow":
                time.sleep(0.02)
            elif self.weather == "failing" and self.chance.random() < 0.2:
                raise OSError(errno.EIO, "Input/output error")
            elif self.weather == "deadly" and self.chance.random() < 0.25:
                os.kill(os.getpid(), signal.SIGKILL)
            return operation(*arguments)

        return exposed

    def _until(self, condition):
        deadline = time.monotonic() + 40
        while not condition():
            assert time.monotonic() < deadline, self.marks.report
            self.application.processEvents()
            time.sleep(0.001)

    def run(self, command, arguments):
        self.application.processEvents()
        result = getattr(self, command)(*arguments)
        if self.marks:
            # An edit counts as confirmed once it is on this computer's disk, which takes milliseconds.
            self.marks.saver._keep()
            readable = ours(self.marks.all.records)
            assert all((each.encryption or 0) <= self.session.context.keys.level for each in readable)
        assert not self.faults, self.faults
        news, self.confirmed, self.decided = (self.confirmed, self.decided), [], []
        return result, news

    def open(self, path, password):
        self.lock()
        self.session = medio.open(path, password)
        self.marks = marks = Marks(self.session, UiQueue(), self.faults.append)
        submit = marks.saver.submit

        def noting(unsaved):
            changes = [(version_of(old), version_of(new)) for old, new in unsaved.edit.changes]
            self.confirmed.append(Confirmed(unsaved.edit.id, path, changes, unsaved.edit.reverts))
            submit(unsaved)

        marks.saver.submit = noting
        marks.saver.start()
        self._until(lambda: marks.is_loaded)

    def lock(self):
        if self.marks:
            assert self.marks.saver.close(patience=0.03) == []
            self.session.lock()
            self.marks = None

    def unlock(self, password):
        self.session.unlock(password)
        self.marks.read_again()

    def set_weather(self, weather):
        self.weather = weather

    def add(self, text, second, is_seizure, wants_level_1):
        available = self.session.context.keys.level if self.session.store.encrypts else 0
        level, start = min(available, 1) if wants_level_1 else available, self.session.start_time + second * SECOND
        kind = Seizure if is_seizure else Note
        self.marks.edit("mark", [(None, kind(start, text=text, encryption=1 if wants_level_1 else None))])
        assert self.confirmed[-1].changes == [(None, (text, level))]

    def change(self, place, suffix):
        """Among the first few, so that the readers often meet. No suffix deletes."""
        if marks := ours(self.marks.all.records):
            old = marks[place % len(marks)]
            new = old.changed(text=f"{old.text.split('/')[0]}/{suffix}") if suffix else None
            self.marks.edit("change", [(old, new)])

    def undo(self):
        self.marks.undo()

    def redo(self):
        self.marks.redo()

    def decide(self, keeps_mine):
        if self.marks.is_loaded and self.marks.report.set_aside:
            unsaved = self.marks.report.set_aside[0]
            conflicts = self.marks.conflicts_of(unsaved)
            is_clear = all(
                each.theirs and each.theirs.text.split("/")[0] == each.base.text.split("/")[0] for each in conflicts
            )
            if not conflicts:
                return
            self.decided += unsaved.ids
            (self.marks.keep_mine if keeps_mine and is_clear else self.marks.keep_theirs)(unsaved)

    def pause(self, seconds):
        time.sleep(seconds)

    def settle(self):
        """The IDs of what the reader is shown as set aside, once all else is saved."""
        marks = self.marks
        self._until(lambda: marks.is_loaded and not marks.report.found.in_other_windows)
        self._until(lambda: marks.state is SaveState.SAVED and marks.report.requests == marks.saver.requests)
        return [edit_id for each in marks.report.set_aside for edit_id in each.ids]

    def left_waiting(self):
        return sum(bundle.changes - bundle.changes_set_aside for bundle in waiting.everything())


class Reader:
    """A reader's computer, from outside."""

    def __init__(self, home, machine):
        self.home, self.machine, self.pid, self.is_open = home, machine, None, False

    def ask(self, command, *arguments):
        if not self.pid:
            self._start()
        try:
            self.pipe.send((command, arguments))
            answer = self.pipe.recv()
        except (EOFError, ConnectionError):
            assert self.is_doomed, "the reader's process ended unasked"
            return self.kill()
        assert not isinstance(answer, str), answer
        result, (confirmed, decided) = answer
        self.machine.confirmed += confirmed
        self.machine.decided += decided
        return result

    def _start(self):
        self.pipe, other_end = Pipe()
        self.is_doomed, seed = False, self.machine.chance.random()
        self.pid = os.fork()
        if self.pid:
            return other_end.close()
        try:
            desk = Desk(self.home, seed)
            while True:
                other_end.send(desk.run(*other_end.recv()))
        except BaseException:
            other_end.send(traceback.format_exc())
        finally:
            os._exit(1)

    def kill(self):
        if self.pid:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        self.pid, self.is_open = None, False


class Machine:
    def __init__(self, seed, folder):
        self.chance, self.folder, self.seen = random.Random(seed), folder, Counter()
        name = RECORDINGS[seed % len(RECORDINGS)]
        if name == "parity":
            self.passwords = ["one", "two"]
            path = write_session(folder / "a.medd", {"A": noise(9000)}, passwords=Passwords("one", "two"), parity=True)
        else:
            sample = Sample(name, folder)
            path, self.passwords = sample.path, [sample.passwords["level_1"], sample.passwords["level_2"]]
        self.paths, self.inherited = [path], {path: set()}
        self.encrypts = not name.startswith("mef2")
        self.readers = [Reader(folder / f"home {number}", self) for number in range(2)]
        self.confirmed, self.decided = [], []
        medio.open(path, self.passwords[1]).records  # noqa: B018  (loads the kernels once, before any fork)

    def step(self, number):
        chance, reader = self.chance, self.chance.choice(self.readers)
        weights = {"add": 5, "change": 8, "delete": 2, "undo": 4, "redo": 2, "pause": 5, "decide": 1, "weather": 3}
        weights |= {"lock": 1, "unlock": 1, "read-only": 1.5, "copy": 0.3, "kill": 0.6, "kill in a save": 0.8}
        (action,) = chance.choices(list(weights), list(weights.values()))
        if not reader.is_open:
            path = self.paths[0] if chance.random() < 0.7 else chance.choice(self.paths)
            reader.ask("open", str(path), chance.choice(self.passwords))
            reader.is_open = True
        self.seen[action] += 1
        if action == "add":
            reader.ask(
                "add", f"{PREFIX} {number}", chance.randrange(1, 15), chance.random() < 0.5, chance.random() < 0.6
            )
        elif action in ("change", "delete"):
            reader.ask("change", chance.randrange(2), number if action == "change" else None)
        elif action in ("undo", "redo"):
            reader.ask(action)
        elif action == "pause":
            reader.ask("pause", 0.05)
        elif action == "decide":
            reader.ask("decide", chance.random() < 0.5)
        elif action == "weather":
            reader.ask("set_weather", chance.choice(["fine", "fine", "slow", "failing"]))
        elif action == "lock":
            reader.ask("lock")
            reader.is_open = False
        elif action == "unlock":
            reader.ask("unlock", self.passwords[1])
        elif action == "read-only":
            chance.choice(self.paths).chmod(chance.choice([0o555, 0o755, 0o755]))
        elif action == "copy":
            self._copy()
        else:
            self._kill(reader, in_a_save=action == "kill in a save", number=number)

    def _kill(self, reader, in_a_save, number):
        if in_a_save:
            reader.ask("set_weather", "slow")
            reader.ask("add", f"{PREFIX} {number}", 3, True, False)
            reader.is_doomed = True
            reader.ask("set_weather", "deadly")
            time.sleep(0.05)
        reader.kill()

    def _copy(self):
        source, target = self.paths[0], self.folder / f"backup {len(self.paths)}" / self.paths[0].name
        mode = source.stat().st_mode
        source.chmod(0o755)
        with vault.Vault(source).locked():
            shutil.copytree(source, target)
        source.chmod(mode)
        self.paths.append(target)
        self.inherited[target] = set(receipts_of(target))

    def heal(self):
        """Let each reader open each recording at level 2. Returns what they are shown as set aside, by path."""
        for path in self.paths:
            path.chmod(0o755)
        for reader in self.readers:
            reader.kill()
        set_aside = {path: [] for path in self.paths}
        for reader in self.readers:
            for path in self.paths:
                reader.ask("open", str(path), self.passwords[1])
                set_aside[path] += reader.ask("settle")
            reader.ask("lock")
            assert reader.ask("left_waiting") == 0
        return set_aside

    def check(self):
        set_aside, by_id = self.heal(), {each.id: each for each in self.confirmed}
        for path in self.paths:
            receipts = receipts_of(path)
            self._check_marks(path, [by_id[edit_id] for edit_id in receipts])
            own = {each.id for each in self.confirmed if each.path == str(path)}
            outcomes = Counter([*(set(receipts) - self.inherited[path]), *set_aside[path]])
            assert len(set(receipts)) == len(receipts), "an edit was saved twice"
            assert outcomes.keys() <= own, "an edit reached another recording"
            assert max(outcomes.values(), default=1) == 1, "an edit was both saved and set aside"
            unseen = own - outcomes.keys() - set(self.decided)
            undone = {by_id[each].reverts for each in unseen} & unseen
            lost = [by_id[each] for each in unseen if each not in undone and by_id[each].reverts not in undone]
            assert not lost, f"lost: {lost}"
            self.seen.update({"saved": len(receipts), "set aside": len(set_aside[path]), "undone in time": len(undone)})
        for name, data in contents(self.folder, hidden=True).items():
            assert PREFIX.encode() not in data or not (self.encrypts or name.startswith("home")), f"{name} is in clear"

    def _check_marks(self, path, saved):
        """The edits that the recording says it took, made one by one on a plain list, must give just its marks."""
        expected = []
        for old, new in (change for edit in saved for change in edit.changes):
            if old:
                assert old in expected, f"{old} was replaced when it was no longer there"
                expected.remove(old)
            expected += [new] if new else []
        with medio.open(path, self.passwords[1]) as session:
            assert Counter(map(version_of, ours(session.records))) == Counter(expected)
            assert medio.verify(session) == []
        versions = Counter(text.split("/")[0] for text, _ in expected)
        assert max(versions.values(), default=1) == 1, f"one mark has become two: {expected}"


def receipts_of(path):
    ledger = Ledger.read(vault.Vault(path))
    return ledger.receipts if ledger else []


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("seeds", 200), ("first", 0), ("steps", 80)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments, seen = parser.parse_args(), Counter()
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        with tempfile.TemporaryDirectory() as folder:
            machine = Machine(seed, Path(folder))
            try:
                for number in range(1, arguments.steps + 1):
                    machine.step(number)
                machine.check()
            except BaseException:
                print(f"Seed {seed} failed.", file=sys.stderr)
                raise
            finally:
                for reader in machine.readers:
                    reader.kill()
        seen += machine.seen
    print(*(f"{name}: {count}" for name, count in seen.items()), sep="\n")


if __name__ == "__main__":
    main()
