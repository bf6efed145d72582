"""Lists the packages. All else is in pyproject.toml, which cannot search a folder that is mapped
into another package, as drivers/ is."""

from setuptools import find_packages, setup

drivers = [f"nfb_app.{name}" for name in find_packages(include=["drivers", "drivers.*"])]
own = find_packages(include=["nfb_app", "nfb_app.*"])
setup(packages=[*own, *drivers, "nfb_app.assets", "nfb_app.protocols"])
