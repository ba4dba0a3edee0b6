"""What every part needs: types, validation, units, Gaussian functions, tables, progress."""
