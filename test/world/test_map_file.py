"""Maps are read as Nav2's map server reads them."""

import warnings

import numpy as np
import pytest
from PIL import Image

from rrrt_ros.errors import InputError
from rrrt_ros.world.map_file import load_map

SHADES = [0, 89, 90, 150, 205, 206, 255]
TRINARY = [100, 100, -1, -1, -1, 0, 0]


@pytest.fixture
def write_map(tmp_path):
    """Write an image, given as bytes or as pixels, and a map file for it."""

    def write(content, name="map.png", save=None, **keys):
        if isinstance(content, bytes):
            (tmp_path / name).write_bytes(content)
        else:
            image = content if isinstance(content, Image.Image) else picture(content)
            image.save(tmp_path / name, **(save or {}))
        usual = {"image": name, "resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
        keys = usual | {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
        path = tmp_path / "map.yaml"
        path.write_text("".join(f"{k}: {v}\n" for k, v in keys.items() if v is not None))
        return path

    return write


def picture(pixels):
    return Image.fromarray(np.array(pixels, np.uint8))


def first_row(path):
    return load_map(path).cells[0].tolist()


@pytest.mark.parametrize("name", ["map.pgm", "map.png", "map.bmp"])
def test_trinary_is_the_default_in_every_format(write_map, name):
    assert first_row(write_map([SHADES], name)) == TRINARY


def test_a_shade_on_a_threshold_falls_as_in_single_precision(write_map):
    # 1 - 204/255 is 0.2 exactly, and just under it in single precision. 1 - 102/255 is 0.6 in both.
    path = write_map([[203, 204, 102, 103]], free_thresh=0.2, occupied_thresh=0.6)
    assert first_row(path) == [-1, 0, 100, -1]


def test_scale_spreads_the_shades_between_the_thresholds(write_map):
    assert first_row(write_map([SHADES], mode="Scale")) == [100, 100, 99, 48, 0, 0, 0]


def test_raw_takes_shades_for_values_whatever_negate_and_alpha_say(write_map):
    pixels = [[[0, 0], [37, 255], [100, 255], [101, 255], [255, 255]]]
    assert first_row(write_map(pixels, mode="raw", negate=1)) == [0, 37, 100, -1, -1]


@pytest.mark.parametrize(
    ("negate", "row"),
    [
        *((n, [0, 100]) for n in (1, 2, "true", "Yes")),
        *((n, [100, 0]) for n in (0, "False", "off")),
    ],
)
def test_negate_is_a_number_or_a_boolean(write_map, negate, row):
    assert first_row(write_map([[0, 255]], negate=negate)) == row


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_any_transparency_makes_a_cell_unknown(write_map, mode):
    pixels = [[[255, 255, 255, 255], [255, 255, 255, 254], [0, 0, 0, 0], [0, 0, 0, 255]]]
    assert first_row(write_map(pixels, mode=mode)) == [0, -1, -1, 100]


def test_a_transparent_palette_entry_is_unknown(write_map):
    image = picture([[0, 254, 255]]).convert("P")
    assert first_row(write_map(image, save={"transparency": 254})) == [100, -1, 0]


def test_colour_counts_by_its_luma(write_map):
    pixels = [[[255, 0, 0], [0, 100, 0], [0, 0, 255], [77, 77, 77]]]
    assert first_row(write_map(pixels, mode="raw")) == [76, 58, 29, 77]


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# by hand\n7 1\n255\n0 89 90\n150 205 # unknown\n206 255",
        b"P2 7 1 65535 " + " ".join(str(257 * shade) for shade in SHADES).encode(),
        b"P5\n# CREATOR: map_saver\n7 1\n65535\n"
        + (257 * np.array(SHADES)).astype(">u2").tobytes(),
    ],
    ids=["ascii", "ascii 16-bit", "binary 16-bit"],
)
def test_pgm_variants(write_map, content):
    assert first_row(write_map(content, "map.pgm")) == TRINARY


def test_a_pgm_is_scaled_by_its_own_maximum(write_map):
    assert first_row(write_map(b"P2 3 1 15 0 8 15", "map.pgm")) == [100, -1, 0]


def test_a_16_bit_png_is_scaled_and_not_clipped(write_map):
    pixels = (257 * np.array([SHADES])).astype("<u2")
    assert first_row(write_map(Image.frombytes("I;16", (7, 1), pixels.tobytes()))) == TRINARY


def test_the_last_row_lies_at_the_rotated_origin(write_map):
    grid = load_map(write_map([[0, 0], [255, 0]], origin=[2, 3, np.pi / 2]))
    assert grid.cells.tolist() == [[0, 100], [100, 100]]
    assert grid.corners() == pytest.approx(np.array([[2, 3], [2, 4], [1, 4], [1, 3]]))


def test_absolute_and_home_paths(write_map, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for image in (tmp_path / "map.png", "~/map.png"):
        write_map([SHADES], image=image, made_by="a key that Nav2 ignores")
        assert first_row("~/map.yaml") == TRINARY


def test_it_warns_when_the_savers_unknown_is_read_as_free(write_map):
    with pytest.warns(UserWarning, match=r"map\.yaml: 1 cells of grey 205.*free_thresh: 0\.196"):
        assert first_row(write_map([[205, 254]], free_thresh=0.25)) == [0, 0]


@pytest.mark.parametrize(("shade", "free_thresh"), [(205, 0.196), (254, 0.25)])
def test_it_is_silent_when_no_unknown_cell_is_lost(write_map, shade, free_thresh):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        load_map(write_map([[shade]], free_thresh=free_thresh))
    assert not [warning for warning in caught if warning.category is UserWarning]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resolution": None}, "resolution is missing"),
        ({"resolution": 0}, ":2: resolution must"),
        ({"resolution": "0,05"}, "write 0.05"),
        ({"origin": [0, 0]}, ":3: origin must"),
        ({"mode": "binary"}, "mode cannot be 'binary'"),
        ({"negate": "maybe"}, "negate must be true or false"),
        ({"free_thresh": 25}, "free_thresh must be a share from 0 to 1"),
        ({"image": "gone.png"}, "gone.png: No such file"),
    ],
)
def test_a_bad_key_is_named(write_map, keys, message):
    with pytest.raises(InputError, match=r"map\.yaml:.*") as raised:
        load_map(write_map([SHADES], **keys))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"P5 4 4 255\n\0\0", "only 2 of its 16 pixels"),
        (b"P2 2 1 15 3 16", "outside 0 to 15"),
        (b"P2 2 1 255 3 x", "damaged"),
        (b"P2 1 1 255 " + 30 * b"9", "damaged"),
        (b"P5 0 0 255\n", "damaged"),
        (b"not an image", "save it as PGM, PNG or BMP"),
        (b"P5 10000 10000 255\n", "limit of 80,000,000 cells"),
        (b"P4 10000 9000\n", "limit of 80,000,000 cells"),
        (b"P4 100000 100000\n", "limit of 80,000,000 cells"),
    ],
)
def test_a_bad_image_is_refused_with_the_reason(write_map, content, message):
    with pytest.raises(InputError, match=message):
        load_map(write_map(content, "map.pgm"))


def test_fifty_million_cells_are_within_the_limit(write_map):
    assert load_map(write_map(Image.new("1", (10_000, 5_000), 1))).cells.shape == (5_000, 10_000)


@pytest.mark.parametrize(
    ("name", "shape", "counts"),
    [
        ("depot", (307, 604), [179481, 5947, 0]),
        ("warehouse", (1674, 1006), [1422292, 30951, 230801]),
        ("testmap", (10, 10), [71, 29, 0]),
    ],
)
def test_nav2s_own_maps(shared, name, shape, counts):
    cells = load_map(shared / "maps" / f"{name}.yaml").cells
    assert cells.shape == shape
    assert [np.count_nonzero(cells == value) for value in (0, 100, -1)] == counts


@pytest.mark.parametrize(
    "image",
    [
        *("/home/somebody/maps/map.png", "~/nowhere/map.png", "maps/map.png"),
        *(r"C:\Users\somebody\map.png", "C:/maps/map.png", r"\\server\share\map.png"),
        *("file:///maps/map.png", "package://robot/maps/map.png"),
    ],
)
def test_an_image_from_another_machine_is_found_beside_the_file(write_map, image):
    with pytest.warns(UserWarning, match="image is .* not on this machine: .*map.png is used"):
        assert first_row(write_map([SHADES], image=image)) == TRINARY


def test_an_image_that_is_where_the_file_says_is_preferred(write_map, tmp_path):
    (tmp_path / "maps").mkdir()
    picture([[0]]).save(tmp_path / "maps" / "map.png")
    assert first_row(write_map([SHADES], image=tmp_path / "maps" / "map.png")) == [100]


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".NaN", "-nan(ind)", "-1.#IND00"])
def test_a_yaw_that_is_not_a_number_is_zero_but_a_position_is_refused(write_map, yaw):
    with pytest.warns(UserWarning, match="origin has a yaw of .* read as 0"):
        assert load_map(write_map([SHADES], origin=f"[1, -2, {yaw}]")).origin.tolist() == [1, -2, 0]
    with pytest.raises(InputError, match=r"origin\[0\] must be a plain number"):
        load_map(write_map([SHADES], origin=f"[{yaw}, 0, {yaw}]"))
