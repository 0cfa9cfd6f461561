"""Runs the queries of a JSON file on Spark, and writes each one's column names, types and rows as text, or its error."""
import json
import sys

from pyspark.sql import SparkSession


def start():
    settings = {
        "spark.sql.session.timeZone": "UTC",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.adaptive.enabled": "false",
        # Compiling code for each small query would take most of the time.
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    }
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    return spark


def answer(spark, query):
    try:
        frame = spark._jsparkSession.sql(query)
        fields = json.loads(frame.schema().json())["fields"]
        names = [f"c{index}" for index in range(len(fields))]
        texts = ", ".join(f"CAST({name} AS STRING), typeof({name})" for name in names)
        text = f"WITH answer({', '.join(names)}) AS ({query}\n) SELECT to_json(array({texts})) FROM answer"
        rows = [json.loads(row.getString(0)) for row in spark._jsparkSession.sql(text).collectAsList()]
        return {
            "names": [field["name"] for field in fields],
            "types": rows[0][1::2] if rows else [],
            "rows": [row[::2] for row in rows],
        }
    except Exception as error:
        return {"error": str(error)[:300]}


def answers_to(spark, request):
    """A request is a query, or a list of expressions, which is quicker to run as one query if none of them fails."""
    if isinstance(request, str):
        return [answer(spark, request)]
    whole = answer(spark, f"SELECT {', '.join(request)} FROM VALUES (1)")
    if "error" in whole:
        return [answer(spark, f"SELECT {expression} FROM VALUES (1)") for expression in request]
    return [{"types": [kind], "rows": [[cell]]} for kind, cell in zip(whole["types"], whole["rows"][0])]


if __name__ == "__main__":
    session = start()
    with open(sys.argv[1], encoding="utf8") as file:
        answers = [each for request in json.load(file) for each in answers_to(session, request)]
    with open(sys.argv[2], "w", encoding="utf8") as file:
        json.dump(answers, file)
