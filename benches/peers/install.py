"""Installs what the named cases need into the environment that runs this."""

import subprocess
import sys

from works import WORKS

PACKAGES = {
    "transforms": ["ducc0>=0.42", "maturin", "ppft-py==0.1.0", "scipy"],
    "inversion": ["finufft>=2.6", "scipy"],
    "lines": ["ducc0>=0.42", "finufft>=2.6", "scipy"],
    "slices": ["ducc0>=0.42", "h5py", "maturin"],
    "tomography": ["algotom", "astra-toolbox", "h5py", "matplotlib", "maturin", "scipy", "svmbir"],
}

if __name__ == "__main__":
    needed = sorted({package for work in sys.argv[1:] for package in PACKAGES[WORKS[work][0]]})
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *needed], check=True)
