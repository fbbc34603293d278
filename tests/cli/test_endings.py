"""Wrong calls, signals and closed streams: a message and an exit code, never a traceback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ucgp
from ucgp._core.base import simd

COMMAND = [sys.executable, "-m", "ucgp"]
BOX = str(Path(__file__).parents[2] / "examples" / "box.toml")


def process(*arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [*COMMAND, *arguments], stdout=stdout, stderr=subprocess.PIPE, text=True, env=os.environ | environment
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "a command is needed"),
        ("slove box.toml", "did you mean 'solve'"),
        ("solve", "FILE"),
        ("solve none.toml", "none.toml: no such file"),
        ("solve none.npz", "none.npz: no such file"),
        ("solve box.toml --levle 0.9", "did you mean '--level'"),
        ("solve box.toml --level 0,9", "'0,9' is not a number"),
        ("solve box.toml --level 1", "level"),
        ("solve box.toml --set lid", "NAME=VALUE"),
        ("solve box.toml --set lids=3", "did you mean 'lid'"),
        ("solve box.toml --set ned.b=3", "did you mean 'need.b'"),
        ("solve box.toml --set need.b=1", "need"),
        ("solve box.toml --set level=0.5", "use --level"),
        ("solve box.toml --method simplex", "simplex"),
        ("solve box.toml --tolerance -1", "tolerance"),
        ("solve box.toml --weights a=1", "weights"),
        ("check box.toml --save box.toml", ".npz"),
        ("check box.toml --save none/box.npz", "none/box.npz: No such file"),
    ],
)
def test_a_wrong_call_exits_2(ucgp_command, line, cause):
    done = ucgp_command(line)
    assert (done.code, done.out) == (2, "") and done.err.startswith("ucgp: ") and cause in done.err


def test_help(ucgp_command):
    done = ucgp_command("solve --help")
    assert done.code == 0 and "--level" in done.out


def test_the_version_names_the_vector_path(ucgp_command, vector_path):
    assert ucgp_command("--version").out == f"ucgp {ucgp.__version__} (vector path: {vector_path})\n"


def test_a_wrong_vector_path():
    done = process("--version", UCGP_SIMD="sse9")
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "sse9" in done.stderr and simd.available_paths()[0] in done.stderr


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    done = process("check", BOX, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk():
    with open("/dev/full", "w") as full:
        done = process("check", BOX, stdout=full)
    assert (done.returncode, done.stderr) == (2, "ucgp: cannot write: No space left on device\n")


def test_ctrl_c(tmp_path):
    os.mkfifo(tmp_path / "slow.toml")
    with (
        subprocess.Popen(
            [*COMMAND, "solve", tmp_path / "slow.toml"],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        ) as child,
        open(tmp_path / "slow.toml", "w"),  # returns once the command has opened its file
    ):
        child.send_signal(signal.SIGINT)
        assert (child.wait(), child.stderr.read()) == (130, "ucgp: interrupted\n")


def test_a_greek_name_on_an_ascii_terminal(tmp_path):
    (tmp_path / "m.toml").write_text('variables = ["θ"]\nminimize = "θ + 1/θ"', "utf-8")
    done = process("check", tmp_path / "m.toml", PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and "\\u03b8" in done.stdout
