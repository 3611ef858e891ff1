"""A job whose every free text is markup or a spreadsheet formula, and whose simulator sometimes fails."""

MARKUP = "<img src=x onerror=alert(1)></script><a href='//example.invalid'>$link</a>"
FORMULA = "=HYPERLINK(1)"

SOLVER = f"""
case $2 in 0.[89]*) cat <<'LOG'; exit 3;; esac
{MARKUP} diverged
LOG
echo "f = $1"; echo "g = -$2"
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
