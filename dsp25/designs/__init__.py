"""Designs in and out: specifications, other tools' coefficient files, and saved realisations."""

from dsp25.designs.export import exported
from dsp25.designs.loading import LoadedDesign, load_design, make_design
from dsp25.designs.realisation import realisation_text

__all__ = ["LoadedDesign", "exported", "load_design", "make_design", "realisation_text"]
