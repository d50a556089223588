"""`rice`: the plain lossless codec. First differences, Rice-coded."""
