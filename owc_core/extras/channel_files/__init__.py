"""Channel matrices from files. Nothing here evaluates or unpickles a file.

Start at `files`, which tells the format and calls one reader:

    matlab, arrays, json_files, octave_text                named arrays; `variables` picks one
    workbooks, text                                        sheets and text, which hold tables
    literals                                               text such as H = [1 2; 3 4]

A table passes through `delimited` (lines into cells), `layout` (which cells hold gains) and `cells`
(cells into numbers). `layout` asks four modules:

    rows        which rows are the body
    headings    which heading belongs to which column
    meanings    what a heading says: an LED, an index, or a quantity such as x
    numbering   whether numbers without a heading are an index

`factors` finds a factor stated in words, and `refused_formats` names what is recognised but not
read.

Two rules hold throughout. Advice in an error is a whole keyword, such as `header_rows=5`. And time
is linear in the file, which is why patterns use the possessive `*+` and `++`: they never backtrack.
"""
