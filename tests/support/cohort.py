"""Six people in a BIDS folder, with labels and markers that are awkward as text."""

from tests.support.files import write_fif
from tests.support.signals import coupled

LABELS = ["C3", "=1+1", "<script>$x^$"]
EVENTS = [(2 + 1.5 * k, ["<b>a", "@b"][k % 2]) for k in range(12)]
TRIALS = [
    "--event",
    "<b>a,@b",
    "--band",
    "alpha",
    "--measure",
    "plv,power",
    "--contrast",
    "<b>a,@b",
    "--tmax",
    0.5,
    "--permutations",
    39,
]


def write_bids(root):
    (root / "dataset_description.json").write_text("{}")
    for k in range(6):
        (folder := root / f"sub-{k}" / "eeg").mkdir(parents=True)
        write_fif(folder / f"sub-{k}_task-x_eeg.fif", coupled(3, 22, seed=k), LABELS, events=EVENTS)
    (root / "derivatives").mkdir()
    write_fif(root / "derivatives" / "other_eeg.fif", coupled(2, 5))
    return root


def first_file(bids):
    return bids / "sub-0" / "eeg" / "sub-0_task-x_eeg.fif"
