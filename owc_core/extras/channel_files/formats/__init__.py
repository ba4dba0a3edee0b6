"""A reader for each format. `refused` names those that are recognised but not read.

`text` decodes a file, and hands it to `json_files`, `octave_text`, `literals` or `printouts`.
A plain table is a print-out without prompts.
"""
