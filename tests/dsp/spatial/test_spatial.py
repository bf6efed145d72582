import numpy as np
import pytest

from nfb_app.dsp.spatial import microstates
from nfb_app.dsp.spatial.regions import SITES, head_model, region_weights
from nfb_app.eeg.sites import site_position
from nfb_app.schema.protocol.regions import REGIONS


def test_microstates_agree_with_pycrostates(data):
    from tests.dsp.spatial.pycrostates_reference import clustered, resting

    x = resting(data / "eegmat_rest" / "Subject10.edf", 40)
    theirs, their_share, labels = clustered(x)
    assert (microstates.label(x, microstates.unit_maps(theirs)) == labels).all()
    maps, share = microstates.fit_maps(microstates.field_peaks(x))
    assert share == pytest.approx(their_share, abs=0.005)
    assert np.abs(maps @ microstates.unit_maps(theirs).T).max(axis=0).min() > 0.97


def test_maps_are_named_by_their_shape_whatever_their_order_and_sign():
    def dipole(plus, minus):
        places = np.array([site_position(site) for site in SITES])
        far = [np.linalg.norm(places - site_position(end), axis=1) for end in (plus, minus)]
        return far[1] - far[0]

    central = np.isin(SITES, ("Fz", "Cz", "F3", "F4", "C3", "C4"))
    maps = np.array([dipole("F8", "P7"), dipole("F7", "P8"), dipole("Fpz", "Oz"), central])
    maps = microstates.unit_maps(maps)
    named, _ = microstates.name_maps(-maps[[2, 0, 3, 1]], SITES)
    assert named == pytest.approx(maps)


@pytest.mark.parametrize(
    ("region", "site"),
    [("left_motor", "C3"), ("right_parietal", "P4"), ("anterior_cingulate", "Fz")],
)
def test_a_region_weighs_the_electrode_above_it_most_and_ignores_the_reference(region, site):
    weights = region_weights(REGIONS[region])
    assert max(weights, key=weights.get) == site
    assert sum(weights.values()) == pytest.approx(0, abs=1e-6)


def test_the_inverse_puts_a_single_source_where_it_is():
    """That it makes no error of place is what defines eLORETA."""
    head = head_model()
    for point in range(0, len(head.points), 97):
        power = ((head.inverse @ head.gain[:, point, point % 3]) ** 2).sum(axis=1)
        assert power.argmax() == point


def test_a_position_outside_the_brain_is_refused():
    with pytest.raises(ValueError, match="outside the brain"):
        region_weights((0, 0, 150))
