"""The four published methods, each as its paper ran it unless a setting says otherwise."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.kernels.multiplets import elution_rules, integration
from isostore.kernels.multiplets.batch import Batch, Fits, empty_fits
from isostore.kernels.multiplets.cubic import cubic_amounts
from isostore.kernels.multiplets.monoisotopic import monoisotopic_amounts
from isostore.kernels.multiplets.poisson import eight_peaks, fit_poisson
from isostore.kernels.multiplets.quadratic import quadratic_amounts
from isostore.kernels.multiplets.settings import Settings
from isostore.kernels.multiplets.unseen import drop_blind_scans

# Each method's reader of scans, and its paper's elution rule and integration.
_METHODS = {
    "quadratic": (quadratic_amounts, "holes", "sum"),
    "cubic": (cubic_amounts, "gaussian", "regression"),
    "poisson": (eight_peaks, "unbroken", "sum"),
    "monoisotopic": (monoisotopic_amounts, "holes", "sum"),
}


@dataclass(frozen=True)
class PublishedSettings(Settings):
    """The choices that the papers offer. An empty text means the method's own."""

    tolerance_ppm: float = 10.0
    elution: str = ""
    elution_scans: int = 30
    integration: str = ""
    labelled_only: bool = False
    """It tells `poisson` that the run holds no light sample."""

    def __post_init__(self) -> None:
        for value, choices in (
            (self.elution, elution_rules.RULES),
            (self.integration, integration.METHODS),
        ):
            if value not in ("", *choices):
                raise ValueError(f"{value!r} is none of {', '.join(choices)}")
        if self.tolerance_ppm <= 0 or self.elution_scans < 0:
            raise ValueError("tolerance_ppm and elution_scans cannot be negative")


def fit(method: str, batch: Batch, settings: PublishedSettings) -> Fits:
    """Quantify a batch, whose number of channels must suit the method."""
    read_scans, own_rule, own_integration = _METHODS[method]
    fits = empty_fits(batch)
    amounts = read_scans(batch, float(settings.tolerance_ppm))
    drop_blind_scans(batch, amounts)
    rule = elution_rules.RULES.index(settings.elution or own_rule)
    bounds = integration.choose_scans(batch, amounts, rule, int(settings.elution_scans), fits)
    if method == "poisson":
        fit_poisson(batch, amounts, bounds, bool(settings.labelled_only), fits)
    else:
        way = integration.METHODS.index(settings.integration or own_integration)
        integration.integrate(batch, amounts, bounds, way, fits)
    return fits
