"""One module per kind of input. All tolerance for messy files lives here."""
