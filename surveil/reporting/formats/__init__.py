"""A bulletin as HTML, a PDF or a workbook."""
