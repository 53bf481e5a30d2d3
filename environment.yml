# From this folder: conda env create -f environment.yml
name: maintlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - filelock>=3.13
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - markdown-it-py>=3.0
  - matplotlib-base>=3.9
  - mdit-py-plugins>=0.4
  - nbclient>=0.10
  - nbformat>=5.10
  - numba>=0.60
  - numpy>=2.0
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10.0
  - pydantic>=2.11
  - pygments>=2.18
  - python-calamine>=0.3
  - pyyaml>=6.0
  - rich>=13.7
  - scipy>=1.15
  - sympy>=1.13
  - threadpoolctl>=3.5
  - typer>=0.16
  - voila>=0.5.8
  - xlrd>=2.0.1
  - pip
  - pip:
      - ziamath>=0.12
      - -e .
