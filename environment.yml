# conda env create -f environment.yml
name: srmlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - clarabel>=0.11
  - cloudpickle>=3.0
  - cvxpy>=1.9.2
  - distributed>=2025.1
  - h5py>=3.12
  - hypothesis>=6.100
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyter>=1.1
  - matplotlib>=3.10
  - nbformat>=5.10
  - nbval>=0.11
  - numba>=0.62
  - numpy>=2.0
  - papermill>=2.6
  - psutil>=5.9
  - pytest>=8
  - pytest-xdist>=3.6
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - hdf5storage>=0.2
      - mosek>=11
      - -e .
