"""The tables of an answer, declared once for the terminal, the page, the report and workbook."""
