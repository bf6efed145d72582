from nfb_app.eeg.source import Device
from nfb_app.ui.console.pickers.device import DevicePicker


def test_amplifiers_are_listed_before_simulations_and_the_choice_stays(user):
    picker = user.show(DevicePicker())
    picker._offer([Device(s, "") for s in ("brainflow:synthetic", "lsl:a", "lsl:b")])
    listed = [picker.box.itemData(at) for at in range(picker.box.count())]
    assert listed == ["lsl:a", "lsl:b", "synthetic:responder", "brainflow:synthetic"]
    assert picker.source == "synthetic:responder"
