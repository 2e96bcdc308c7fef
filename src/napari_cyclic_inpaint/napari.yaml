name: napari-cyclic-inpaint
display_name: Cyclic Inpaint
categories: [Image Processing]
contributions:
  commands:
    - id: napari-cyclic-inpaint.widget
      title: Cyclic inpainting
      python_name: napari_cyclic_inpaint.plugin.view.widget:InpaintWidget
    - id: napari-cyclic-inpaint.cell_phase
      title: Open the cell sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:cell_phase
    - id: napari-cyclic-inpaint.cell_movie
      title: Open the movie sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:cell_movie
    - id: napari-cyclic-inpaint.stained_tissue
      title: Open the tissue sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:stained_tissue
    - id: napari-cyclic-inpaint.nematic
      title: Open the liquid crystal sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:nematic
    - id: napari-cyclic-inpaint.blocks
      title: Open the blocks sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:blocks
    - id: napari-cyclic-inpaint.vortex
      title: Open the vortex sample
      python_name: napari_cyclic_inpaint.plugin.readers.sample_data:vortex
    - id: napari-cyclic-inpaint.get_reader
      title: Open an image with its calibration
      python_name: napari_cyclic_inpaint.plugin.readers.file_layers:get_reader
    - id: napari-cyclic-inpaint.get_roi_reader
      title: Open ImageJ ROIs as a mask
      python_name: napari_cyclic_inpaint.plugin.readers.roi_layers:get_roi_reader
    - id: napari-cyclic-inpaint.write_image
      title: Save an image with its calibration and settings
      python_name: napari_cyclic_inpaint.layers.saving:write_image
  readers:
    - command: napari-cyclic-inpaint.get_reader
      accepts_directories: true
      filename_patterns:
        - "*.tif"
        - "*.tiff"
        - "*.btf"
        - "*.zarr"
        - "*.png"
        - "*.jpg"
        - "*.jpeg"
        - "*.npy"
        - "*.h5"
        - "*.hdf5"
        - "*.he5"
        - "*.nxs"
        - "*.nc"
        - "*.nc4"
        - "*.nii"
        - "*.nii.gz"
        - "*.hdr"
        - "*.hdr.gz"
    - command: napari-cyclic-inpaint.get_roi_reader
      filename_patterns: ["*.roi", "*.zip"]
  writers:
    - command: napari-cyclic-inpaint.write_image
      display_name: with calibration and settings
      layer_types: [image]
      filename_extensions:
        [.tif, .tiff, .btf, .ome.tif, .ome.tiff, .ome.btf, .ome.zarr, .zarr, .png, .jpg, .jpeg, .npy,
         .h5, .hdf5, .he5, .nxs, .nc, .nc4, .nii, .nii.gz]
  widgets:
    - command: napari-cyclic-inpaint.widget
      display_name: Cyclic inpainting
  menus:
    napari/layers/filter:
      - command: napari-cyclic-inpaint.widget
  sample_data:
    - key: cell_phase
      display_name: Cell (phase)
      command: napari-cyclic-inpaint.cell_phase
    - key: cell_movie
      display_name: Drifting cell (phase movie)
      command: napari-cyclic-inpaint.cell_movie
    - key: stained_tissue
      display_name: Stained tissue (hue)
      command: napari-cyclic-inpaint.stained_tissue
    - key: nematic
      display_name: Liquid crystal (generated orientation)
      command: napari-cyclic-inpaint.nematic
    - key: blocks
      display_name: Blocks (generated)
      command: napari-cyclic-inpaint.blocks
    - key: vortex
      display_name: Vortex (generated)
      command: napari-cyclic-inpaint.vortex
