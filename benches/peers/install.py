"""Installs what the named cases need into the environment that runs this."""

import subprocess
import sys

from works import WORKS

PACKAGES = {
    "transforms": ["ducc0>=0.42", "maturin", "ppft-py==0.1.0", "scipy"],
    "inversion": ["finufft>=2.6", "scipy"],
    "clouds": ["ducc0>=0.42", "finufft>=2.6"],
    "lines": ["ducc0>=0.42", "finufft>=2.6", "scipy"],
    "registration": ["maturin", "mrcfile", "nibabel", "scipy"],
    "slices": ["ducc0>=0.42", "h5py", "maturin"],
    "tomography": ["algotom", "astra-toolbox", "h5py", "matplotlib", "maturin", "scipy", "svmbir"],
}
#: These bring many more with them, so only their own case installs them. EMalign fails with
#: later versions of NumPy.
FOR_ONE_WORK = {"register-peers": ["aspire", "emalign", "numpy<2.4"]}

if __name__ == "__main__":
    lists = [PACKAGES[WORKS[work][0]] + FOR_ONE_WORK.get(work, []) for work in sys.argv[1:]]
    needed = sorted({package for packages in lists for package in packages})
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *needed], check=True)
