"""For each case that runs in Python: its module and function, and the library that it measures."""

WORKS: dict[str, tuple[str, str, str]] = {
    "ppft-py": ("transforms", "ppft_py", "ppft-py"),
    "planar-ppft-py": ("transforms", "planar_ppft_py", "ppft-py"),
    "python-forward": ("transforms", "python_forward", "numpy"),
    "python-batch": ("transforms", "python_batch", "numpy"),
    "matrix-product": ("transforms", "matrix_product", "numpy"),
    **dict.fromkeys(
        ["cartesian-fft", "batch-fft", "planar-fft", "planar-stack-fft"],
        ("transforms", "cartesian_fft", "ducc0"),
    ),
    "finufft-inverse": ("inversion", "inverse", "finufft"),
    "finufft-iteration": ("inversion", "iteration", "finufft"),
    "scipy-toeplitz": ("lines", "scipy_toeplitz", "scipy"),
    "scipy-batch": ("lines", "scipy_toeplitz", "scipy"),
    "lapack-cholesky": ("lines", "lapack_cholesky", "scipy"),
    "scipy-definite": ("lines", "scipy_definite", "scipy"),
    **{f"finufft-type{kind}": ("lines", "nufft", "finufft") for kind in (1, 2, 3)},
    **{f"ducc0-type{kind}": ("lines", "nufft", "ducc0") for kind in (1, 2)},
    **{
        f"{library}-cloud-{work}": ("clouds", "measure", library)
        for library in ("finufft", "ducc0")
        for work in ("type1", "type2", "once")
    },
    "finufft-batch": ("lines", "nufft_batch", "finufft"),
    "ducc0-batch": ("lines", "nufft_batch", "ducc0"),
    "python-fbp": ("slices", "through_python", "ducc0"),
    "python-tv": ("slices", "through_python", "ducc0"),
    "python-auto": ("slices", "with_auto", "numpy"),
    "command-fbp": ("slices", "through_the_command", "h5py"),
    "svmbir": ("tomography", "speed", "svmbir"),
    "astra-sirt": ("tomography", "speed", "astra-toolbox"),
    "astra-fbp": ("tomography", "speed", "astra-toolbox"),
    "python-mbir": ("tomography", "mbir_speed", "svmbir"),
    "tomo-quality": ("tomography", "quality", "svmbir"),
    "register": ("registration", "speed", "scipy"),
    "register-peers": ("registration", "peers", "aspire"),
    "register-quality": ("registration", "quality", "scipy"),
}
