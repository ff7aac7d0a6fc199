"""Every look is pinned by a picture. `python tools/goldens.py` renews them."""

import json
import shutil

import cv2
import pytest

from goldens import FOLDER, GOLDENS, LEDGER, Golden, entry_for, read, renew, visible_change

every_golden = pytest.mark.parametrize("golden", GOLDENS, ids=lambda golden: golden.name)


@every_golden
def test_the_look_has_not_changed(golden):
    change = visible_change(golden.draw(), read(FOLDER / golden.name))
    assert not change, f"Changed {change}; raise the style's revision and run tools/goldens.py."


def test_each_golden_is_the_one_that_its_revision_drew():
    recorded = json.loads((FOLDER / LEDGER).read_bytes())
    assert recorded == {golden.name: entry_for(golden, FOLDER) for golden in GOLDENS}
    assert {path.name for path in FOLDER.glob("*.png")} == set(recorded)


@pytest.mark.parametrize(
    ("style", "change"),
    [("pencil", {"darkness": 1.05}), ("oil", {"impasto": 0.6}), ("tile", {"border_width": 3.8})],
)
def test_a_slight_change_of_a_setting_counts(style, change):
    golden = Golden(style, "default")
    assert visible_change(golden.draw(**change), read(FOLDER / golden.name))


def test_a_small_blot_counts_and_rounding_does_not():
    picture = read(FOLDER / "oil.default.png")
    blotted, rounded = picture.copy(), picture.copy()
    blotted[20:48, 20:48] -= 20
    rounded[::3] ^= 1
    assert visible_change(blotted, picture) and not visible_change(rounded, picture)


def test_a_changed_golden_is_renewed_only_with_a_raised_revision(tmp_path):
    golden, folder = Golden("quilt", "default"), shutil.copytree(FOLDER, tmp_path / "goldens")
    cv2.imwrite(str(folder / golden.name), 255 - read(folder / golden.name))
    assert "raise the revision of quilt" in renew([golden], folder)[0]
    assert visible_change(read(folder / golden.name), golden.draw())

    ledger = json.loads((folder / LEDGER).read_bytes())
    ledger[golden.name]["revision"] -= 1
    (folder / LEDGER).write_text(json.dumps(ledger))
    assert not renew([golden], folder)
    assert not visible_change(read(folder / golden.name), golden.draw())
