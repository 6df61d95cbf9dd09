"""ZetaSQL, Google's reference implementation of BigQuery's language, in this process."""

from datetime import datetime

import pyarrow as pa
from zetasql import types
from zetasql.api import CatalogBuilder, TableBuilder
from zetasql.core import ZetaSqlLocalService

TYPES = {
    pa.bool_(): types.TypeKind.TYPE_BOOL,
    pa.int64(): types.TypeKind.TYPE_INT64,
    pa.float32(): types.TypeKind.TYPE_DOUBLE,  # BigQuery widens these as it loads them.
    pa.float64(): types.TypeKind.TYPE_DOUBLE,
    pa.string(): types.TypeKind.TYPE_STRING,
    pa.large_string(): types.TypeKind.TYPE_STRING,
    pa.timestamp("us"): types.TypeKind.TYPE_DATETIME,
    pa.timestamp("us", "UTC"): types.TypeKind.TYPE_TIMESTAMP,
}
FIELDS = {bool: "bool_value", int: "int64_value", float: "double_value", str: "string_value"}
RESPONSE = type(types.EvaluateQueryResponse().to_proto())


class ZetaSql:
    dialect = "bigquery"

    def __init__(self):
        self.service = ZetaSqlLocalService.get_instance()
        self.language = types.LanguageOptions.maximum_features()
        self.language.product_mode = types.ProductMode.PRODUCT_EXTERNAL

    def load(self, rows):
        table = TableBuilder("predictions")
        for field in rows.schema:
            table.add_column(field.name, TYPES[field.type])
        functions = types.ZetaSQLBuiltinFunctionOptions(language_options=self.language)
        catalog = CatalogBuilder("tests").add_table(table.build())
        request = types.EvaluateQueryRequest(
            options=types.AnalyzerOptions(language_options=self.language),
            simple_catalog=catalog.with_builtin_functions(functions).build(),
        )
        # The package's own wrappers cannot hold a timestamp, so these are bare messages.
        self.request = request.to_proto()
        for row in rows.to_pylist():
            cells = [stored(value) for value in row.values()]
            self.request.table_content["predictions"].table_data.row.add(cell=cells)

    def run(self, query):
        self.request.sql = query
        found = self.service.wasm_client.call_grpc_func(
            "ZetaSqlLocalService_EvaluateQuery", self.request, RESPONSE
        )
        rows = [tuple(map(plain, row.cell)) for row in found.content.table_data.row]
        return [column.name for column in found.prepared.columns], rows


def stored(value):
    if value is None:
        return {}
    if not isinstance(value, datetime):
        return {FIELDS[type(value)]: value}
    if value.tzinfo:
        return {"timestamp_value": {"seconds": int(value.timestamp())}}
    packed = value.year
    for part, bits in zip(value.timetuple()[1:6], (4, 5, 5, 6, 6), strict=True):
        packed = packed << bits | part
    return {"datetime_value": {"bit_field_datetime_seconds": packed}}


def plain(cell):
    kind = cell.WhichOneof("value")
    if kind == "array_value":
        return [plain(element) for element in cell.array_value.element]
    return kind and getattr(cell, kind)
