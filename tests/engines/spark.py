"""Spark in local mode, on loopback."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from pyspark.sql import SparkSession

ROOT = Path(__file__).parents[2]


class Spark:
    dialect = "spark"

    def __init__(self, spark):
        self.spark = spark

    def load(self, rows):
        self.spark.createDataFrame(rows).createOrReplaceTempView("predictions")

    def run(self, query):
        found = self.spark.sql(query)
        return found.columns, [tuple(row) for row in found.collect()]


@contextmanager
def session(folder):
    settings = {
        "spark.master": "local[1]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        # For so short a run, Java's second compiler costs more than it saves.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.executorEnv.PYTHONPATH": str(ROOT),
        "spark.local.dir": str(folder),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    with mock.patch.dict(os.environ, SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable):
        spark = SparkSession.builder.config(map=settings).getOrCreate()
    with spark:
        yield spark
