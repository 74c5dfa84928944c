"""Where electrodes lie on the scalp."""

import mne

from keras_biosig.dsp.montages import site_key


def scalp_positions(names: list[str]) -> tuple[mne.Info, list[int]]:
    """The electrodes that have a standard position, and their indices among `names`."""
    # Newer versions of MNE warn about the montage's former name.
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")
    known = {name.upper(): name for name in montage.ch_names}
    placed: dict[str, int] = {}
    for index, name in enumerate(names):
        site = known.get(site_key(name))
        if site in placed:
            raise ValueError(f"The channels {names[placed[site]]!r} and {name!r} are both at {site}.")
        if site is not None:
            placed[site] = index
    if len(placed) < 2:
        unknown = [name for index, name in enumerate(names) if index not in placed.values()]
        raise ValueError(
            f"A scalp map needs two or more channels with 10-05 names, such as C3. "
            f"These names are not recognised: {unknown}"
        )
    info = mne.create_info(list(placed), 1.0, "eeg")
    info.set_montage(montage)
    return info, list(placed.values())
