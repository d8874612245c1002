"""Installs the libraries that the sweep compares with into the environment that runs this."""

import subprocess
import sys

PEERS = ["ducc0>=0.42", "finufft>=2.6", "numpy", "ppft-py==0.1.0", "scipy"]

if __name__ == "__main__":
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *PEERS], check=True)
