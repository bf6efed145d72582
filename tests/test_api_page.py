import inspect
import re

from scripts.make_api_page import PAGE, page, parameters, stable_names


def test_every_stable_name_explains_each_of_its_parameters():
    unexplained = []
    for _, name, found in stable_names():
        text = inspect.getdoc(found) or ""
        unexplained += [name] * (not text)
        unexplained += [
            f"{name}({p})" for p in parameters(found) if not re.search(rf"^{p} : ", text, re.M)
        ]
    assert unexplained == []


def test_the_api_page_is_up_to_date():
    assert PAGE.read_text("utf-8") == page(), "Run scripts/make_api_page.py."
