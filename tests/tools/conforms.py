"""Checks an OpenAPI document, and values against schemas in it.

Usage: conforms.py DOCUMENT CASES
CASES is a JSON list of {"pointer": the JSON pointer of a schema, "value": any JSON, "fits": true or false}.
"""

import json
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

from openapi_schema_validator import OAS31Validator, oas31_format_checker
from openapi_spec_validator import OpenAPIV31SpecValidator


def problem(document: dict[str, Any], case: dict[str, Any]) -> str | None:
    schema = {**document, "$ref": "#" + quote(case["pointer"])}
    errors = list(OAS31Validator(schema, format_checker=oas31_format_checker).iter_errors(case["value"]))
    if case["fits"] != bool(errors):
        return None
    return f"{case['pointer']}: {errors[0] if errors else 'wrongly accepts ' + json.dumps(case['value'])}"


def main() -> None:
    document, cases = (json.loads(Path(name).read_bytes()) for name in sys.argv[1:])
    OpenAPIV31SpecValidator(document).validate()
    problems = [found for case in cases if (found := problem(document, case))]
    sys.exit("\n\n".join(problems) or None)


if __name__ == "__main__":
    main()
