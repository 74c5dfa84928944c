# conda env create -f environment.yml
name: keras-biosig
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  # TensorFlow publishes its builds for pip. The list repeats install_requires in setup.cfg.
  - pip:
      - tensorflow>=2.20
      - keras>=3.12
      - numpy>=2.0.2
      - scipy>=1.13.1
      - scikit-learn>=1.6
      - pandas>=2.2.2
      - matplotlib>=3.9
      - mne>=1.11
      - mne-bids>=0.19
      - pyxdf>=1.17.5
      - pymatreader>=1.1
      - curryreader>=0.1.2
      - mffpy>=0.11
      - defusedxml>=0.7.1
      - librosa>=0.11
      - PyWavelets>=1.7
      - numba>=0.61
      - EMD-signal>=1.10
      - h5py>=3.11
      - openpyxl>=3.1
      - joblib>=1.5
      - threadpoolctl>=3.5
      - pooch>=1.8
      - tqdm>=4.66
      - click>=8.2
      - -e .[demo,test]
