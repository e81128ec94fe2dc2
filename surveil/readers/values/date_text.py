"""The epochs, under the name that the workbook reader imports."""

from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH

__all__ = ["EXCEL_1904_EPOCH", "EXCEL_EPOCH"]
