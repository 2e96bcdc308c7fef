import json

import pytest

from napari_cyclic_inpaint import Settings
from napari_cyclic_inpaint.files.settings_file import (
    Outcome,
    Provenance,
    read_options,
    write_options,
)
from napari_cyclic_inpaint.options import Options

RECIPE = Options(
    value_range=(-90, 90), nodata=-9999, axes=(0, 1), settings=Settings(alpha=(1, 1, 0, 0.1))
)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_editor_may_save_it(tmp_path, encoding, newline):
    path = tmp_path / "settings.json"
    write_options(path, RECIPE)
    path.write_bytes(path.read_text().replace("\n", newline).encode(encoding))
    assert read_options(path) == RECIPE


def test_numbers_and_choices_may_be_spelled_as_other_programs_do():
    text = """{"format": 4.0, "axes": [0.0, 1e0], "channel": 2.0, "value_range": " Linear",
        "space": "LCh ", "channels": "HUE", "settings": {"cycles": 7.0, "start": " Fringes "}}"""
    options = Options(
        axes=(0, 1),
        value_range="linear",
        space="lch",
        channels="hue",
        settings=Settings(cycles=7, start="fringes"),
    )
    assert Provenance.from_json(text).to_json() == Provenance(options, channel=2).to_json()


def test_old_formats_keep_the_meaning_of_their_defaults():
    old = Provenance.from_json('{"format": 3, "settings": {"local": 1}}').options
    assert (old.keep_outside, old.time_axis, old.periodic) == (False, "none", ())
    assert old.settings == Settings(local=1, overlap=24)
    assert Provenance.from_json('{"format": 3, "unwrap": true}').options.time_axis is None
    apart = '{"format": 3, "unwrap": true, "ignore_time_axis": true, "invert_mask": true}'
    assert Provenance.from_json(apart).options.time_axis == "none"
    assert Provenance.from_json(apart).options.invert_mask
    assert Provenance.from_json('{"settings": {}}').options == Options(settings=Settings())


def test_the_commands_additions_come_back():
    provenance = Provenance(RECIPE, channel="größe", ignore_nodata_tag=True, fingerprint="ab")
    assert Provenance.from_json(provenance.to_json()) == provenance
    assert Provenance.from_json(Provenance(RECIPE, channel=0).to_json()).channel == 0
    assert json.loads(provenance.to_json())["format"] == 4


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b'{"format": 1, "colour": 1}', "Unknown key 'colour'"),
        (b'{"settings": {"alhpa": 1}}', "Unknown key 'alhpa'"),
        (b'{"settings": {"beta": NaN}}', "beta"),
        (b'{"nodata": 1, "nodata": 2}', "'nodata' appears twice"),
        (b'{"settings": {"cycles": 7.5}}', "cycles must be a whole"),
        (b'{"channel": 1.5}', "channel must be"),
        (b'{"outcome": {"pixles": 1}}', "Unknown key 'pixles'"),
        (b'{"earlier": [1]}', "earlier must be"),
        (b'{"other_channels": "blur"}', "'keep' or 'fill'"),
        (b'{"format": 5}', "format 5.*Update"),
        (b'{\n"format": 1,\n}', "line [23]"),
        (b"", "not valid JSON"),
        (b"[1]", "in braces"),
        (b'{"channel": "gr\xf6\xdfe"}', "UTF-8"),
        (b'{"strength": ' + b"9" * 5000 + b"}", "strength"),
        (b'{"axes": ' + b"[" * 200 + b"]" * 200 + b"}", "nested"),
        (b"[" * 60000, "nested"),
        (b" " * 70000 + b"{}", "64 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(tmp_path, content, said):
    (tmp_path / "settings.json").write_bytes(content)
    with pytest.raises(ValueError, match=rf"settings\.json: .*{said}"):
        read_options(tmp_path / "settings.json")


def test_a_result_tells_what_was_done_to_it_and_before():
    outcome = Outcome(input="ä.tif", pixels_filled=9, expected_error=1, notes=["<b>\n", "="])
    first = Provenance(RECIPE, 0, outcome=outcome, other_channels="fill", weights_channel="a")
    second = Provenance(Options(unwrap=True), files_are_frames=True, earlier=first.history())
    assert Provenance.from_json(second.to_json()) == second
    assert second.as_asked() == Provenance(Options(unwrap=True), files_are_frames=True)
    long = Provenance(RECIPE, earlier=(first,) * 99 + second.history())
    assert Provenance.from_json(long.to_json()).earlier[-2:] == second.history()
