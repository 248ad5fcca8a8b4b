"""The registry of methods. A new method is one module with `prepare`, and one entry here."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from vesselseg.errors import InputError

DEFAULT_METHOD = "random-walker"


@dataclass(frozen=True)
class Method:
    """`sections` are the settings it reads besides `vessels` and `preprocess`.

    `inputs` are the fields of `Inputs` that it reads.
    """

    name: str
    title: str
    when_to_choose: str
    sections: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    seeded: bool = False
    needs_torch: bool = False

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.name.replace('-', '_')}")


METHODS = {
    method.name: method
    for method in (
        Method(
            "random-walker",
            "Random walker",
            "The default: fast, and every vessel can be corrected with a seed.",
            ("enhance", "seeds", "walker"),
            seeded=True,
        ),
        Method(
            "shape-prior",
            "Shape prior",
            "To clean up a mask that you already have, from a threshold or another tool.",
            ("shape",),
            ("initial_mask",),
        ),
        Method(
            "gmm-mrf",
            "GMM-MRF",
            "A statistical model of the intensities, with no seeds to review.",
            ("gmm",),
            ("histogram_reference",),
        ),
        Method(
            "unet",
            "U-Net",
            "Matches labelled scans best; for cohorts that nobody will correct. Needs PyTorch.",
            ("unet",),
            ("weights",),
            needs_torch=True,
        ),
        Method(
            "unet-walker",
            "U-Net with random walker",
            "The network's vessels, with seeds that you can correct. Needs PyTorch.",
            ("unet", "seeds", "walker"),
            ("weights",),
            seeded=True,
            needs_torch=True,
        ),
    )
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}; choose from {', '.join(METHODS)}.")
    return METHODS[name]
