"""The lobe and the Yeo system of each Desikan-Killiany parcel."""

SYSTEMS = {
    "Vis": "visual",
    "SomMot": "somatomotor",
    "DorsAttn": "dorsal-attention",
    "SalVentAttn": "ventral-attention",
    "Limbic": "limbic",
    "Cont": "control",
    "Default": "default",
}
"""Yeo's seven systems, by the abbreviations in the names of Schaefer's parcels."""

# From front to back. The system is the one that covers most of a parcel.
DESIKAN = {
    "frontalpole": ("frontal", "limbic"),
    "medialorbitofrontal": ("frontal", "limbic"),
    "lateralorbitofrontal": ("frontal", "limbic"),
    "parsorbitalis": ("frontal", "default"),
    "rostralmiddlefrontal": ("frontal", "control"),
    "parstriangularis": ("frontal", "default"),
    "superiorfrontal": ("frontal", "default"),
    "parsopercularis": ("frontal", "ventral-attention"),
    "caudalmiddlefrontal": ("frontal", "default"),
    "precentral": ("frontal", "somatomotor"),
    "paracentral": ("frontal", "somatomotor"),
    "rostralanteriorcingulate": ("cingulate", "default"),
    "caudalanteriorcingulate": ("cingulate", "ventral-attention"),
    "posteriorcingulate": ("cingulate", "ventral-attention"),
    "isthmuscingulate": ("cingulate", "default"),
    "insula": ("insular", "ventral-attention"),
    "temporalpole": ("temporal", "limbic"),
    "entorhinal": ("temporal", "limbic"),
    "superiortemporal": ("temporal", "default"),
    "transversetemporal": ("temporal", "somatomotor"),
    "middletemporal": ("temporal", "default"),
    "parahippocampal": ("temporal", "visual"),
    "inferiortemporal": ("temporal", "limbic"),
    "bankssts": ("temporal", "default"),
    "fusiform": ("temporal", "visual"),
    "postcentral": ("parietal", "somatomotor"),
    "supramarginal": ("parietal", "ventral-attention"),
    "precuneus": ("parietal", "default"),
    "superiorparietal": ("parietal", "dorsal-attention"),
    "inferiorparietal": ("parietal", "default"),
    "lingual": ("occipital", "visual"),
    "cuneus": ("occipital", "visual"),
    "pericalcarine": ("occipital", "visual"),
    "lateraloccipital": ("occipital", "visual"),
}
RIGHT_SYSTEMS = {"caudalmiddlefrontal": "control", "superiortemporal": "somatomotor"}
"""Where the right hemisphere differs."""
