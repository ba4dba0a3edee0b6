"""Channel matrices from files. Nothing here evaluates or unpickles a file.

    files       `read_channel`: tells the format, and checks the matrix found
    formats/    a reader for each format, which lists the variables of a file
    variables   picks the channel among them
    tables/     finds the gains among the titles and labels of a sheet or a text

Two rules hold throughout. Advice in an error is a whole keyword, such as `header_rows=5`. And time
is linear in the file, which is why patterns use the possessive `*+` and `++`: they never backtrack.
"""
