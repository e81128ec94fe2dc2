"""Reading files into checked rows: `formats` gives columns of text, and `values` parses them."""
