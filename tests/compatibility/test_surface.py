"""All that a release offered is still offered."""

import pytest

from tests.compatibility.releases import RELEASES, SURFACE, releases_with
from tests.compatibility.stored_files import read_json
from tests.compatibility.surface.comparison import broken_promises
from tests.compatibility.surface.whole import describe_surface

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("public-surface")]

RELEASED_SURFACES = {version: read_json(RELEASES / version / SURFACE) for version in releases_with(SURFACE)}
RELEASED_AREAS = [(version, area) for version, surface in RELEASED_SURFACES.items() for area in surface]
MOST_SHOWN = 20


@pytest.fixture(scope="module")
def current_surface(tmp_path_factory):
    return describe_surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize(("version", "area"), RELEASED_AREAS)
def test_what_a_release_offered_is_still_offered(version, area, current_surface):
    released_area = RELEASED_SURFACES[version][area]
    assert released_area["parts"], "The stored surface is empty here, so it would promise nothing."

    problems = broken_promises(released_area, current_surface[area], (area,))

    if problems:
        heading = f"Users of {version} would meet {len(problems)} breaking changes:"
        pytest.fail("\n".join([heading, *problems[:MOST_SHOWN]]), pytrace=False)
