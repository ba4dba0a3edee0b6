"""Both ends where the faces are too many to list. docs/capacity-proof.md has the proofs.

    upper end   upper (choose lambda, and charge the errors), with Z from one of
                face_filter (one LED after another) and lasso (random outputs, at low rank)
    lower end   laws (an input of independent LEDs), information (its rate)

Throughout, sigma = 1 and the mean total power is 1, so the columns include the factor E.
"""
