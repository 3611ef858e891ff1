"""A job whose every free text is markup or a spreadsheet formula, and whose simulator sometimes fails."""

MARKUP = "<img src=x onerror=alert(1)></script><a href='//example.invalid'>$link</a>"
FORMULA = "=HYPERLINK(1)"

SOLVER = f"""
case $2 in 0.[89]*) cat <<'LOG'; exit 3;; esac
{MARKUP} diverged
LOG
echo "f = $1"; echo "g = -$2"
printf 'time <u>v</u>\\n1 %s\\n2 %s\\n' $1 $2 > curve.txt
"""


def hostile_data(**keys):
    return {
        "name": MARKUP,
        "seed": 1,
        "variables": {
            "x": {"min": 0, "max": 1},
            "y": {"min": 0.001, "max": 1},
            "finish": {"choices": [FORMULA, MARKUP]},
        },
        "stages": [
            {"name": "solver", "command": ["sh", "solve.sh", "{{ x }}", "{{ y }}"], "outputs": ["f", "g"]}
        ],
        "attachments": {"solve.sh": SOLVER},
        "objectives": {FORMULA: "f", "<b>cost</b>": "g - f"},
        "constraints": {"<i>wide</i>": "x >= 0.05"},
        "algorithm": {"name": "gde3", "population": 20},
        "candidates": {"count": 3},
        "budget": {"generations": 2},
    } | keys


UNIT = "<s>m</s>"


def labelled_data(**keys):
    """With markup in a unit, a description, a curve's heading, and a file's name and text too."""
    data = hostile_data(**keys)
    data["stages"][0] |= {
        "outputs": {
            "f": {},
            "g": {},
            "peak": {"file": "curve.txt", "x": 1, "column": "<u>v</u>", "reduce": "max"},
        },
        "files": ["<img src=x>.txt"],
    }
    data["attachments"]["<img src=x>.txt"] = MARKUP
    data["objectives"][FORMULA] = {"minimize": "f", "description": MARKUP}
    return data | {"units": dict.fromkeys(["x", "f", "peak", "peak.x", "<b>cost</b>", "<i>wide</i>"], UNIT)}
