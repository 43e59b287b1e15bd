"""Users' files: channels in, designs out. docs/files.md describes the formats and the limits.

Start here
    reading.py          `read_channels`: recognises the format of a file and calls its reader.
    writing.py          `save_design`.

Shared by the readers
    values.py           The Python form of arrays, cell arrays, structs and sparse matrices.
    limits.py           The limits on the size of a file, and `FileError`.

MATLAB, NumPy and HDF5
    matlab_v4.py        MATLAB's format v4.
    matlab_v5.py        MATLAB's formats v5, v6 and v7.
    hdf5.py             MATLAB's format v7.3, Octave's HDF5, and plain HDF5.
    numpy_files.py      NumPy's .npy and .npz.

Octave's own formats
    octave_types.py     The names of Octave's types, which hdf5.py uses too.
    octave.py           The records that the two formats below have in common.
    octave_text.py      The format of a plain `save`.
    octave_binary.py    The format of `save -binary`.

Other text, from the whole file down to one number
    encoding.py         From bytes to characters.
    text.py             From a file to the lines of each variable.
    printout.py         From the lines of one variable to its matrix.
    table.py            From rows to numbers, with each likely separator and decimal mark.
    labels.py           Whether a row or column at the edge of a table holds labels or data.
    headers.py          What the names of the rows and columns say about the numbers.
    cells.py            From a line to its cells, and from a cell to a number.

After reading
    selection.py        The part of a file that a name such as runs{1}.h(:,2) picks.
    indices.py          The rules for indices such as 2:end, in MATLAB and in Python.
    conventions.py      From a user's shapes, convention and units to the paper's.
"""
