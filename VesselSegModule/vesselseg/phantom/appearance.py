"""How a simulated scan looks: its contrasts and its artefacts."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Appearance:
    """The defaults are the clear setting. Intensities are multiples of brain tissue.

    trunk_blood, twig_blood: blood in the widest and in the thinnest arteries.
    flow_variation: how much blood's contrast wanders along a vessel, as a share of it.
    twig_fading: how deeply thin arteries fade for a few millimetres here and there.
    wall_dimming: the share of contrast that slow flow loses at the wall.
    aneurysm_blood: the share of its parent's contrast that the aneurysm keeps.
    vein_blood: blood in the sagittal sinus, which is not part of the truth.
    texture: the standard deviation of the tissue's mottling.
    slab_dip: the share of signal lost at the edge of each slab of `slab_mm`.
    bias: the standard deviation of the logarithm of the coil's shading.
    blur: the point spread's standard deviation, in voxels.
    noise: its standard deviation; `noise_blur` correlates it in plane, as zero filling does.
    """

    trunk_blood: float = 5.5
    twig_blood: float = 2.6
    flow_variation: float = 0.06
    twig_fading: float = 0.0
    wall_dimming: float = 0.0
    aneurysm_blood: float = 0.85
    vein_blood: float = 1.0
    fat: float = 1.6
    fluid: float = 0.55
    texture: float = 0.025
    slab_mm: float = 28.0
    slab_dip: float = 0.1
    bias: float = 0.08
    blur: float = 0.35
    noise: float = 0.06
    noise_blur: float = 0.4

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Appearance":
        """Anything from clearer than the clear setting to harder than the hard one."""
        trunk_blood = rng.uniform(3.0, 8.0)
        return cls(
            trunk_blood=trunk_blood,
            twig_blood=rng.uniform(1.45, 1.2 + 0.35 * trunk_blood),
            flow_variation=rng.uniform(0.02, 0.2),
            twig_fading=max(rng.uniform(-0.2, 1.0), 0.0),
            wall_dimming=max(rng.uniform(-0.2, 0.35), 0.0),
            aneurysm_blood=rng.uniform(0.4, 1.0),
            vein_blood=rng.uniform(0.8, 1.8),
            fat=rng.uniform(1.2, 2.6),
            fluid=rng.uniform(0.35, 0.75),
            texture=rng.uniform(0.015, 0.06),
            slab_mm=rng.uniform(18.0, 45.0),
            slab_dip=rng.uniform(0.0, 0.3),
            bias=rng.uniform(0.02, 0.2),
            blur=rng.uniform(0.2, 0.7),
            noise=rng.uniform(0.03, 0.13),
            noise_blur=rng.uniform(0.0, 0.8),
        )


DIFFICULTIES = {
    "clear": Appearance(),
    "hard": Appearance(
        trunk_blood=5.0,
        twig_blood=1.9,
        flow_variation=0.15,
        wall_dimming=0.25,
        aneurysm_blood=0.55,
        vein_blood=1.7,
        fat=1.8,
        texture=0.045,
        slab_dip=0.2,
        bias=0.16,
        blur=0.55,
        noise=0.1,
        noise_blur=0.55,
    ),
}
