"""Gymnasium's render modes."""

import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from PIL import ImageColor

from autostore_env import Instance, Rules, Simulator
from autostore_env.render.palette import COLOURS, RAMPS
from autostore_env.render.scene import Scene

FIRST_DECISION = """\
Where does the digger set bin 3 down?
0 orders done · 2.0 s · 0 relocations

y\\x | 0   1             stack 0 (0, 0)
----+---------            3 |     |
  0 | 2*D 0               2 | 2   |
  1 | 1   2*              1 | 1 * |

port (-1, 0): empty C
"""


def frame_of(instance, mode, actions=(), task="Order"):
    env = gym.make(f"AutoStore/{task}-v0", instance=instance, render_mode=mode)
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    return env.render()


def centre_of(frame, colour):
    """The mean x and y of a colour in the view from above."""
    y, x = np.nonzero((frame[60:410, :585] == ImageColor.getrgb(COLOURS[colour])).all(axis=2))
    assert len(x) > 20, f"there is no {colour}"
    return x.mean(), y.mean()


def test_ansi_shows_heights_targets_agvs_and_the_dug_stack(toy):
    assert frame_of(toy, "ansi").startswith(FIRST_DECISION)


def test_ansi_escapes_control_characters_in_ids():
    text = frame_of(Instance({"x": 2, "y": 1, "height": 2}, [["a\nb", "\x1b[2J"], []], [["a\nb"]]), "ansi")

    assert "\x1b" not in text
    assert "bin \\x1b[2J down" in text
    assert "a\\nb *" in text


def test_a_scene_holds_the_state_at_a_decision(toy):
    scene = Scene.of(Simulator(toy, Rules("order")))

    # Demand is 5 and 1 times the mean for bins 1 and 4, and 0 for the rest; the ramp's 24 steps span 8 octaves.
    assert [*map(scene.bins, range(4))] == [[(19, "#1"), (0, None)], [(12, None)], [], [(0, "#2"), (0, None)]]
    assert scene.marks == {0: "#1", 3: "#2"}
    poses = [(pose.style.name, *pose[1:4]) for pose in scene.poses]
    assert poses == [("digger", (0, 0), 4, (0, None)), ("carrier", (-1, 0), 4, None)]
    assert (scene.choice, scene.options) == ((0, None), [-1, 0, 0, -1])


def test_rgb_array_shows_the_agvs_where_they_stand(toy):
    before, after = frame_of(toy, "rgb_array"), frame_of(toy, "rgb_array", [1, 2])

    assert centre_of(before, "orange")[0] < centre_of(before, "blue")[0] < centre_of(before, "target")[0]
    # The digger has gone from cell (0, 0) to cell (1, 1), and cells are 96 pixels wide.
    assert np.subtract(centre_of(after, "blue"), centre_of(before, "blue")) == pytest.approx((96, 96), abs=2)


@pytest.mark.parametrize(
    "warehouse",
    [{"x": 1, "y": 2, "height": 250}, {"x": 3, "y": 60, "height": 4, "port": [900, -700]}, {"x": 100, "y": 100}],
)
def test_frames_have_one_size_and_show_both_agvs_on_any_grid(warehouse):
    env = gym.make("AutoStore/Order-v0", warehouse=warehouse, render_mode="rgb_array")
    env.reset(seed=0)
    frame = env.render()

    assert (frame.shape, frame.dtype) == ((448, 960, 3), np.uint8)
    assert np.hypot(*np.subtract(centre_of(frame, "blue"), centre_of(frame, "orange"))) > 10


def test_ramps_can_be_read_without_hue():
    for ramp in RAMPS.values():
        greys = [ImageColor.getcolor(colour, "L") for colour in ramp]
        assert (np.diff(greys) < 0).all()


def test_record_video_writes_a_frame_for_each_state(toy, tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.make("AutoStore/Relocation-v0", instance=toy, render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    assert [env.step(action)[2] for action in (1, 2, 2)] == [False, False, True]
    last = env.render()
    env.close()

    with moviepy.VideoFileClip(next((tmp_path / "videos").glob("*.mp4"))) as video:
        frames = list(video.iter_frames())
    assert len(frames) == 4
    assert np.abs(frames[-1].astype(int) - last).mean() < 2 < np.abs(frames[0].astype(int) - last).mean()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_human_without_a_screen_says_so_and_prints_text(toy, monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    env = gym.make("AutoStore/Order-v0", instance=toy, render_mode="human")

    with pytest.warns(UserWarning, match="can't open a window.*rgb_array"):
        env.reset(seed=0)
    env.close()

    assert capsys.readouterr().out.startswith(FIRST_DECISION)


IN_A_WINDOW = """
import gymnasium, numpy, PIL.ImageGrab, autostore_env
env, twin = (gymnasium.make("AutoStore/Order-v0", render_mode=mode) for mode in ("human", "rgb_array"))
for each in (env, twin):
    each.reset(seed=0)
    each.step(0)
env.render()
print(numpy.array_equal(numpy.array(PIL.ImageGrab.grab())[:448, :960], twin.render()))
env.unwrapped._viewer._window.close()  # As the window's own button does.
env.step(0)
env.close()
"""


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is not installed")
def test_human_shows_the_frame_in_a_window():
    pytest.importorskip("tkinter")
    server = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1024x512x24"]
    with subprocess.Popen(server, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        try:
            variables = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            shown = subprocess.run([sys.executable, "-c", IN_A_WINDOW], env=variables, capture_output=True, text=True)
        finally:
            screen.terminate()

    assert (shown.returncode, shown.stdout) == (0, "True\n"), shown.stderr
