"""The Jinja environment of every page, in which users' text stays text."""

from functools import cache
from itertools import islice

import jinja2
from markupsafe import Markup

from canondb.display import drawing
from canondb.display.wording import counted, field_text, short_path, visible


@cache
def environment(*packages: str) -> jinja2.Environment:
    """Return the environment for the shared templates, and for those of `packages`."""
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "canondb.display")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {"counted": counted, "field_text": field_text, "short_path": short_path}
    templates.filters["take"] = islice
    templates.globals |= {
        "draw": drawing.picture,
        "WIDTH": drawing.WIDTH,
        "HEIGHT": drawing.HEIGHT,
    }
    return templates
