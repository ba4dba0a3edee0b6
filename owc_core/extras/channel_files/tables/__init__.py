"""Finding the gains in a table of cells, among titles, headings, labels and notes.

    Lab 3                          a title
    height   0.75                  a setting
             LED 1   LED 2         the headings
    PD 1     5e-6    3e-6   near   a label, gains, a note
    PD 2     1e-6    2e-6   far
    Measured twice                 a note

It gets a sheet, or the lines that `formats/text.py` leaves: comments are gone by then, and so are
literals, JSON and the dialects in `formats/refused.py`, such as LaTeX. A file has one table, so
every row between the first and the last row of gains must hold gains.

`table.read_table` takes three steps:

    cells    classifies each cell, once
    block    finds the block of numbers, here from "height" to "PD 2"
    rules    judges the block's rows and columns, its `strips`, by one ordered table

A rule sees only its `Strip`. What a strip knows of its place in the table, such as `is_at_corner`,
is set by `block.row_strips` for rows and by `table._count_label_columns` for columns.

`delimited` splits lines into cells, `headings` gives each column its heading, `names` knows what a
heading or label means, and `factors` finds a factor that is stated in words.
"""
