import unicodedata
from importlib.resources import files
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from nfb_app.schema.protocol.display import SHIPPED_PAIRS, Display
from nfb_app.ui.screens.imagery.pictures import Pictures, check_pictures

pytestmark = pytest.mark.usefixtures("qapp")

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 10 10">{}</svg>'
BLUE_SQUARE = SVG.format('<rect width="10" height="10" fill="#0000ff"/>')


def save(path, colour, size=(40, 40), kind=None):
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.fill(QColor(colour))
    assert image.save(str(path), kind)


def rgba(pixmap):
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits(), int).reshape(image.height(), image.width(), 4)


def check(folder, name):
    return check_pictures(Display(pictures=str(folder), pairs=((name, "cup"), *SHIPPED_PAIRS[:2])))


def test_the_shipped_pictures_are_large_and_unlike_each_other():
    assert [str(each) for each in check_pictures(Display())] == ["All 24 pictures can be shown."]
    pictures = Pictures()
    drawn = {name: rgba(pictures.pixmap(name, 48)) for pair in SHIPPED_PAIRS for name in pair}
    for name, image in drawn.items():
        assert (image[..., 3] > 128).mean() > 0.15, name
    for first, second in combinations(drawn, 2):
        assert np.abs(drawn[first] - drawn[second]).mean() > 20, (first, second)


def test_the_icon_can_be_drawn():
    assert QSvgRenderer(str(files("nfb_app.assets") / "icon.svg")).isValid()


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("tree.png", "tree"),
        ("Tree.JPG", "tree"),
        ("my tree.v2.jpeg", "my tree.v2"),
        (unicodedata.normalize("NFD", "Tür.png"), "tür"),  # as macOS stores it
        ("fish.png", "fish"),  # in place of the shipped one
    ],
)
def test_a_clinics_picture_is_found_by_name(tmp_path, file, name):
    save(tmp_path / file, "red", kind="PNG")  # whatever its ending says
    assert [each.severity for each in check(tmp_path, name)] == ["ok"]
    assert list(rgba(Pictures(str(tmp_path)).pixmap(name, 20))[10, 10]) == [255, 0, 0, 255]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_svg_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "sky.svg").write_text(BLUE_SQUARE, encoding=encoding)
    assert list(rgba(Pictures(str(tmp_path)).pixmap("sky", 20))[10, 10]) == [0, 0, 255, 255]


def test_a_large_wide_photograph_keeps_its_shape(tmp_path):
    save(tmp_path / "wide.jpg", "white", (3000, 1500))
    covered = rgba(Pictures(str(tmp_path)).pixmap("wide", 100))[..., 3] > 0
    assert covered[25:75].all()
    assert covered.sum() == 5000


def test_a_name_is_never_a_path(tmp_path):
    (tmp_path / "own").mkdir()
    save(tmp_path / "outside.png", "red")
    for name in ("../outside", str(tmp_path / "outside"), "*", "", "a\0b"):
        (finding,) = check(tmp_path / "own", name)
        assert finding.text == f"There is no picture called '{name}'."


def test_a_misspelt_name_gets_a_suggestion(tmp_path):
    (finding,) = check(tmp_path, "frige")
    assert finding.severity == "error"
    assert "Did you mean 'fridge'?" in finding.remedy


@pytest.mark.parametrize(
    ("file", "content", "fault"),
    [
        ("bad.png", "", "cannot be read"),
        ("bad.jpg", "not a picture", "cannot be read"),
        ("bad.svg", BLUE_SQUARE[:70], "cannot be read"),
        ("bad.svg", SVG.format(""), "shows nothing"),
    ],
)
def test_a_broken_picture_is_refused(tmp_path, file, content, fault):
    (tmp_path / file).write_text(content, encoding="utf-8")
    (finding,) = check(tmp_path, "bad")
    assert (finding.severity, finding.text) == ("error", f"The picture {tmp_path / file} {fault}.")


def test_a_missing_folder_is_refused(tmp_path):
    (finding,) = check(tmp_path / "gone", "fish")
    assert finding.severity == "error"
    assert "gone cannot be read" in finding.text


def test_a_dense_screen_gets_every_pixel():
    def drawn(ratio):
        image = QImage(200, 200, QImage.Format.Format_RGB32)
        image.fill(QColor("white"))
        image.setDevicePixelRatio(ratio)
        with QPainter(image) as painter:
            Pictures().draw(painter, "dog", QRectF(0, 0, 200 / ratio, 200 / ratio))
        return bytes(image.constBits())

    assert drawn(2) == drawn(1)
