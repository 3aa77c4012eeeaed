"""Whenever writing is broken off, the folder holds the old set of files or the new."""

import os
import shutil
import signal
import tempfile
from itertools import count

import pytest

import pp_gas_market as gm
from pp_gas_market._io import signals
from pp_gas_market._io.output import replacing

OLD = {"report.html": "old", "res_bus/lam_p.csv": "old", "res_gen/p_mw.csv": "old"}
NEW = {"report.html": "new", "res_bus/lam_p.csv": "new", "res_pipe/flow.csv": "new"}


def write(folder, files):
    with replacing(folder) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def content(folder):
    return {path.relative_to(folder): path.is_file() and path.read_text() for path in folder.rglob("*")}


@pytest.fixture
def sets(tmp_path):
    write(tmp_path / "old", OLD)
    write(tmp_path / "new", NEW)
    return [content(tmp_path / "old"), content(tmp_path / "new")]


def after_calls(patch, n_calls, action):
    """Act after that many steps on the disk. The returned list then says so."""
    calls, acted = count(), []
    for module, name in [(os, "replace"), (os, "mkdir"), (os, "rmdir"), (os, "unlink"), (tempfile, "mkdtemp")]:
        real = getattr(module, name)

        def step(*arguments, real=real, **keywords):
            answer = real(*arguments, **keywords)
            if next(calls) >= n_calls:
                acted.append(True)
                action()
            return answer

        patch.setattr(module, name, step)
    return acted


class Killed(BaseException):
    pass


@pytest.mark.parametrize(("number", "error"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, Killed)])
def test_signals_from_any_moment_on_leave_one_whole_set(number, error, tmp_path, sets, monkeypatch):
    send, handler, seen = signal.raise_signal, signal.getsignal(number), set()

    def send_but_survive(number):
        if signal.getsignal(number) == signal.SIG_DFL:
            raise Killed
        send(number)

    monkeypatch.setattr(signals.signal, "raise_signal", send_but_survive)
    for n_calls in count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(n_calls))
        with monkeypatch.context() as patch:
            acted = after_calls(patch, n_calls, lambda: send_but_survive(number))
            try:
                write(folder, NEW)
            except error:
                seen.add(sets.index(content(folder)))
            else:
                assert not acted, "the signal was swallowed"
                break
        assert signal.getsignal(number) == handler
    assert seen == {0, 1}


@pytest.mark.parametrize("n_moves", range(8))
def test_a_failed_move_leaves_the_old_set(n_moves, tmp_path, sets, monkeypatch):
    replace, calls = os.replace, count()

    def failing(source, target):
        if next(calls) == n_moves:
            raise PermissionError(13, "The file is open in another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(gm.InputError, match="open in another program"):
        write(tmp_path / "old", NEW)
    assert content(tmp_path / "old") == sets[0]


def test_files_that_cannot_be_put_back_are_kept(tmp_path, monkeypatch):
    write(tmp_path, OLD)
    replace, calls = os.replace, count()

    def failing(source, target):
        if next(calls) >= 3:
            raise OSError(5, "Input/output error")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    monkeypatch.setattr(shutil, "move", failing)
    with pytest.raises(gm.InputError, match=r"the earlier files are in .*\.writing-"):
        write(tmp_path, NEW)
    assert list(content(tmp_path).values()).count("old") == len(OLD)
