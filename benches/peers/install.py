"""Installs the libraries that the sweep compares with into the environment that runs this."""

import subprocess
import sys

PEERS = ["astra-toolbox", "ducc0>=0.42", "finufft>=2.6", "ppft-py==0.1.0", "scipy", "svmbir"]
TOOLS = ["h5py", "matplotlib", "maturin", "numpy"]

if __name__ == "__main__":
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *PEERS, *TOOLS], check=True)
