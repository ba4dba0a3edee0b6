# conda env create -f environment.yml
name: owc-core
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - matplotlib>=3.10
  - tqdm>=4.66
  - h5py>=3.11
  - openpyxl>=3.1
  - mistune>=3.0
  - papermill>=2.6
  - nbformat>=5.10
  - ipykernel>=6.29
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - ipywidgets>=8.1
  - pip
  - pip:
      - -e .
