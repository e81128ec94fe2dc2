"""A run to a view model to charts, HTML, PDF, JSON and workbooks."""
